// The account's open orders, fills and finished orders.

import { change } from "../api.js";
import { multiply } from "../decimal.js";
import { button, find, make, syncTable, tabs, toast, write } from "../dom.js";
import { NONE, amount, priceText, brief, capitalized, clock, counted, grouped, orderCells } from "../format.js";
import { onChange, state } from "../state.js";
import { amend } from "./amend.js";
import { describeOutcome, endingOf, verbOf, whenEmpty } from "./outcome.js";

const ORDER_COLUMNS = 8;
const RECENT_MS = 5000;
const STATUS_TONES = { filled: "good", cancelled: "muted", rejected: "bad" };

let announcedSeq = 0;

const showError = (error) => toast(error.message, "bad");

function createOrderRow({ order_id, client_order_id }) {
  const current = () => state.account.orders.find((order) => order.order_id === order_id);
  const cancel = () =>
    change("DELETE", `/api/orders/${order_id}`).then((answer) => toast(...describeOutcome(answer)), showError);
  const actions = make(
    "td",
    "number",
    button("Amend", "small", () => current() && amend(current())),
    button("Cancel", "small", cancel),
  );
  const cells = Array.from({ length: ORDER_COLUMNS }, () => make("td"));
  cells.at(-1).title = client_order_id;
  return make("tr", "", ...cells, actions);
}

function drawOrders() {
  const { orders = [], total = 0 } = state.account ?? {};
  syncTable(find("#orders"), orders, {
    key: (order) => order.order_id,
    create: createOrderRow,
    cells: orderCells,
    whenEmpty: whenEmpty("open orders"),
  });
  const count = total > orders.length ? `newest ${orders.length} of ${grouped(total)}` : total;
  write(find("#show-orders"), total ? `Open orders (${count})` : "Open orders");
  find("#cancel-all").hidden = !total;
}

function drawFills() {
  syncTable(find("#fills"), state.account?.fills ?? [], {
    key: (fill) => fill.seq,
    cells: (fill) => [
      [clock(fill.time_ns / 1e6), "muted"],
      fill.symbol,
      [capitalized(fill.side), fill.side],
      [grouped(fill.last_quantity), "number"],
      [grouped(fill.last_price), "number"],
      [grouped(multiply(fill.last_price, fill.last_quantity)), "number extra"],
      [capitalized(fill.liquidity), "extra"],
      [amount(fill.fee), "number"],
      [fill.client_order_id, "muted extra client-id"],
    ],
    whenEmpty: whenEmpty("fills"),
  });
}

/** The ticket tells of an order's own trades. This is for a resting order or a stop that trades later. */
function announceFill() {
  const [fill] = state.account?.fills ?? [];
  const isRecent = fill && fill.seq > announcedSeq && !fill.request && Date.now() - fill.time_ns / 1e6 < RECENT_MS;
  if (isRecent)
    toast(
      `${verbOf(fill.side)} ${grouped(fill.last_quantity)} ${fill.symbol} at ${grouped(fill.last_price)}`,
      fill.side,
    );
  announcedSeq = fill?.seq ?? 0;
}

/** A rejection echoes its request, which may lack a side or a price. */
function drawHistory() {
  syncTable(find("#history"), state.account?.history ?? [], {
    key: (order) => order.order_id,
    cells: (order) => [
      [clock(order.time_ns / 1e6), "muted extra"],
      order.symbol,
      order.side ? [capitalized(order.side), order.side] : NONE,
      [brief(order.quantity), "number extra"],
      [order.price ? grouped(order.price) : order.status === "rejected" ? NONE : "Market", "number extra"],
      [brief(order.filled), "number"],
      [priceText(order.average_price, state.instruments.get(order.symbol)), "number"],
      [endingOf(order), `ending ${STATUS_TONES[order.status]}`],
    ],
    whenEmpty: whenEmpty("finished orders"),
  });
}

function cancelAll() {
  change("DELETE", "/api/orders").then(
    ({ cancelled, reason }) => toast(reason || `Cancelled ${counted(cancelled.length, "order")}`),
    showError,
  );
}

export function startBlotter() {
  tabs({ "#show-orders": "#orders", "#show-fills": "#fills", "#show-history": "#history", "#show-profit": "#profit" });
  find("#cancel-all").addEventListener("click", cancelAll);
  for (const draw of [drawOrders, drawFills, drawHistory, announceFill]) onChange(["account", "terms"], draw);
}
