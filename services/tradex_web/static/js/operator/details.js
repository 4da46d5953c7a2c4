// One account in full: its terms, balances, positions, profit and open orders.

import { button, find, syncTable, write } from "../dom.js";
import { amount, priceText, counted, gain, grouped, netProfit, orderCells } from "../format.js";
import { onChange, state } from "../state.js";
import { act, refresh, wanted } from "./polling.js";
import { accountOf, balanceText, cashAssets, rowsOf } from "./rows.js";
import { drawKillSwitch, killSwitch } from "./switches.js";
import { transferButton } from "./transfers.js";

const TERMS = {
  max_quantity: "largest order",
  max_notional: "largest value",
  max_position: "largest position",
  max_open_orders: "most open orders",
  collar_percent: "collar in %",
  max_rate: "most orders a second",
  maker_fee_bps: "maker's fee in bps",
  taker_fee_bps: "taker's fee in bps",
};

const dialog = find("#account-dialog");

function termsText(account) {
  const terms = Object.keys(TERMS).filter((name) => account[name] !== null);
  const standing = [
    account.funded ? "Funded" : "Trades on credit",
    account.killed && "killed",
    !account.has_key && "no key",
  ];
  return [...standing.filter(Boolean), ...terms.map((name) => `${TERMS[name]} ${grouped(account[name])}`)].join(" · ");
}

function drawBalances(name) {
  const balances = rowsOf("balances", name).filter(({ total }) => Number(total));
  const isCash = ({ asset }) => cashAssets().includes(asset);
  balances.sort((first, second) => isCash(second) - isCash(first));
  syncTable(find("#account-balances"), balances, {
    key: ({ asset }) => asset,
    cells: ({ asset, total, held, available }) => [
      asset,
      ...[total, held, available].map((each) => [balanceText(asset, each), "number"]),
    ],
    whenEmpty: "No balances",
  });
}

function drawProfit(name) {
  const extra = ([text, className]) => [text, `${className} extra`];
  const instrumentOf = (symbol) => state.overview.instruments.find((each) => each.symbol === symbol);
  syncTable(find("#account-profit"), rowsOf("pnl", name), {
    key: ({ symbol }) => symbol,
    cells: (pnl) => [
      pnl.symbol,
      [grouped(pnl.position), "number"],
      [priceText(pnl.average_price, instrumentOf(pnl.symbol)), "number"],
      ...[gain(pnl.realized), gain(pnl.unrealized), [amount(pnl.fees), "number"]].map(extra),
      gain(netProfit(pnl)),
    ],
    whenEmpty: "No trades",
  });
}

function drawOrders({ account, open_orders }) {
  const orders = rowsOf("orders", account);
  syncTable(find("#account-orders"), orders, {
    key: (order) => order.order_id,
    cells: orderCells,
    whenEmpty: open_orders ? "Loading…" : "No open orders",
  });
  const isCut = orders.length > 0 && open_orders > orders.length;
  write(
    find("#account-orders h3"),
    isCut ? `Open orders (${orders.length} of ${grouped(open_orders)})` : "Open orders",
  );
}

function draw() {
  const account = accountOf(wanted.get("account"));
  write(find("#account-title"), account?.account ?? "");
  write(find("#account-terms"), account ? termsText(account) : "");
  drawBalances(account?.account);
  drawProfit(account?.account);
  drawOrders(account ?? {});
  if (account) drawKillSwitch(find("[data-switch]", dialog));
}

function cancelOrders(account) {
  const text = `It has ${counted(accountOf(account).open_orders, "open order")}. They cannot be brought back.`;
  const question = [`Cancel the orders of ${account}?`, text, "Cancel them"];
  act("cancel", { account }, { question, done: `Cancelled the orders of ${account}` });
}

export function showDetails(account) {
  wanted.set("account", account);
  const cancel = button("Cancel orders", "small", () => cancelOrders(account));
  find(".actions", dialog).replaceChildren(transferButton(account, "small"), cancel, killSwitch(account, "small"));
  draw();
  dialog.showModal();
  refresh();
}

export function startDetails() {
  dialog.addEventListener("close", () => dialog.open || wanted.delete("account"));
  onChange(["overview"], draw);
}
