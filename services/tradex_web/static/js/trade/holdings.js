// What the account has: its balances, its positions and its profit.

import { change } from "../api.js";
import { confirmed } from "../confirm.js";
import { multiply, subtract } from "../decimal.js";
import { button, find, make, syncList, syncTable, toast, write, writeCells } from "../dom.js";
import { NONE, amount, priceText, capitalized, gain, grouped, netProfit, profitByAsset, toneOf } from "../format.js";
import { lastPrice, onChange, state } from "../state.js";
import { distanceWarning } from "./distance.js";
import { describeOutcome, whenEmpty } from "./outcome.js";

const quoteOf = (symbol) => state.instruments.get(symbol)?.quote ?? "";
const isCash = (asset) => [...state.instruments.values()].some((each) => each.quote === asset);

/** Cash is rounded for the eye, and a quantity never is. */
export const balanceText = (asset, value) => (isCash(asset) ? amount(value) : grouped(value));

function drawBalances() {
  const balances = Object.entries(state.money?.balances ?? {}).filter(([, { total }]) => Number(total));
  balances.sort(([first], [second]) => isCash(second) - isCash(first));
  syncTable(find("#balances"), balances, {
    key: ([asset]) => asset,
    cells: ([asset, { total, available }]) => [
      asset,
      [balanceText(asset, total), "number"],
      [balanceText(asset, available), "number"],
    ],
    whenEmpty: whenEmpty("balances", state.money),
  });
}

function drawProfit() {
  const rows = Object.entries(state.money?.pnl ?? {});
  syncTable(find("#profit"), rows, {
    key: ([symbol]) => symbol,
    cells: ([symbol, pnl]) => [
      symbol,
      [grouped(pnl.position), "number extra"],
      [priceText(pnl.average_price, state.instruments.get(symbol)), "number extra"],
      gain(pnl.realized),
      gain(pnl.unrealized),
      [amount(pnl.fees), "number"],
      gain(netProfit(pnl)),
      [quoteOf(symbol), "muted extra"],
    ],
    whenEmpty: whenEmpty("profit", state.money),
  });
  const totals = profitByAsset(rows.map(([symbol, pnl]) => ({ ...pnl, quote: quoteOf(symbol) })));
  const sums = [...totals].map(([asset, total]) => make("b", toneOf(total), ` ${gain(total)[0]} ${asset}`));
  find("#total-profit").replaceChildren(...(sums.length ? ["Profit", ...sums] : []));
}

/** With a market order, and no larger than the instrument allows. */
async function closePosition(symbol) {
  const net = state.account.positions[symbol];
  if (!net) return;
  const whole = net.replace("-", "");
  const most = state.instruments.get(symbol)?.max_quantity;
  const quantity = most && subtract(whole, most) > 0 ? most : whole;
  const order = { symbol, side: net > 0 ? "sell" : "buy", quantity, price: "market" };
  const sentences = [
    `${capitalized(order.side)} ${grouped(quantity)} ${symbol} at the market's price`,
    quantity !== whole && `That is the largest order, so ${grouped(subtract(whole, quantity))} will be left`,
    distanceWarning(order),
  ];
  const text = `${sentences.filter(Boolean).join(". ")}.`;
  if (!(await confirmed("Close the position", text, `${capitalized(order.side)} ${grouped(quantity)}`))) return;
  if (state.account?.positions[symbol] !== net) return toast("Not sent: the position has changed meanwhile", "warn");
  toast(...(await change("POST", "/api/orders", order).then(describeOutcome, (error) => [error.message, "bad"])));
}

/** Each position has two lines, since the panel is narrow. */
function createPosition([symbol]) {
  const close = button("Close", "link", () => closePosition(symbol));
  close.ariaLabel = `Close the position in ${symbol}`;
  return make("tbody", "", make("tr"), make("tr", "", make("td"), make("td"), make("td", "number", close)));
}

function updatePosition({ rows: [first, second] }, [symbol, net]) {
  const last = lastPrice(symbol);
  writeCells(first, [
    symbol,
    [grouped(net), `number ${toneOf(net)}`],
    [last ? grouped(multiply(net, last)) : NONE, "number"],
  ]);
  const pnl = state.money?.pnl[symbol];
  const average = priceText(pnl?.average_price, state.instruments.get(symbol));
  writeCells(second, pnl?.average_price ? [[`at ${average}`, "muted"], gain(pnl.unrealized)] : ["", ""]);
  second.cells[0].title = "Average price";
  second.cells[1].title = "Unrealized profit";
}

function drawPositions() {
  const panel = find("#positions");
  const positions = Object.entries(state.account?.positions ?? {});
  syncList(find("table", panel), positions, {
    key: ([symbol]) => symbol,
    create: createPosition,
    update: updatePosition,
  });
  find("table", panel).hidden = !positions.length;
  write(find(".empty", panel), positions.length ? "" : whenEmpty("positions"));
}

export function startHoldings() {
  for (const draw of [drawBalances, drawProfit, drawPositions]) onChange(["account", "money", "instruments"], draw);
}
