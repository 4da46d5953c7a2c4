// What the page knows. Whoever changes a part names it in `changed`, and its views are drawn once in the next frame.

export const state = {
  connected: false,
  trouble: "",
  status: null,
  terms: { demo_accounts: [], files_need_key: false, upload_bytes: Infinity },
  instruments: new Map(),
  symbol: "",
  interval: 5,
  market: null, // the book, the trades and the candles of `symbol`
  key: sessionStorage.getItem("key") ?? "", // for this tab alone, so two tabs can be two accounts
  login: { account: null },
  account: null,
  money: null, // the account's balances and profit
};

const views = [];
const due = new Set();

export function onChange(parts, draw) {
  views.push({ parts, draw });
}

export function changed(...parts) {
  const wasIdle = !due.size;
  for (const view of views) if (view.parts.some((part) => parts.includes(part))) due.add(view.draw);
  if (wasIdle && due.size) requestAnimationFrame(drawDue);
}

function drawDue() {
  const draws = [...due];
  due.clear();
  for (const draw of draws) draw();
}

export const instrument = () => state.instruments.get(state.symbol);

export function lastPrice(symbol = state.symbol) {
  return (state.market?.symbol === symbol ? state.market : state.instruments.get(symbol))?.last_price ?? null;
}

export const ownOrders = () => state.account?.orders.filter((order) => order.symbol === state.symbol) ?? [];
