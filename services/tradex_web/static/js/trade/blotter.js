// The account's open orders, fills and positions.

import { change } from "../api.js";
import { multiply } from "../decimal.js";
import { button, find, make, syncTable, tabs, toast, write } from "../dom.js";
import { NONE, brief, capitalized, clock, counted, grouped, toneOf } from "../format.js";
import { lastPrice, onChange, state } from "../state.js";
import { amend } from "./amend.js";
import { describeOutcome, verbOf } from "./outcome.js";

const ORDER_COLUMNS = 8;
const RECENT_MS = 5000;

let announcedSeq = 0;

const whenEmpty = (subject) =>
  state.account ? `No ${subject}` : state.login.account ? "Loading…" : `Sign in to see your ${subject}`;
const showError = (error) => toast(error.message, "bad");

function typeOf({ price, stop_price, display_quantity, tif, trail, expire_time }) {
  // A trailing stop's moves are not reported, so its stop price would be stale.
  const trigger = trail ? `trailing ${grouped(trail)}` : `at ${grouped(stop_price)}`;
  const type = stop_price ? `${price ? "Stop limit" : "Stop"} ${trigger}` : price ? "Limit" : "Market";
  const life = expire_time ? `until ${clock(expire_time / 1e6)}` : tif.toUpperCase();
  return [type, display_quantity && `shows ${grouped(display_quantity)}`, life]
    .filter(Boolean)
    .join(" · ");
}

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
    cells: (order) => [
      [String(order.order_id), "muted extra"],
      order.symbol,
      [capitalized(order.side) + (order.stop_price ? " stop" : ""), order.side],
      [typeOf(order), "extra"],
      [brief(order.quantity), "number"],
      [brief(order.filled), "number extra"],
      [order.price ? grouped(order.price) : "Market", "number"],
      [order.client_order_id, "muted extra"],
    ],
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
      [fill.client_order_id, "muted extra"],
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

function drawPositions() {
  syncTable(find("#positions"), Object.entries(state.account?.positions ?? {}), {
    key: ([symbol]) => symbol,
    cells: ([symbol, net]) => [
      symbol,
      [grouped(net), `number ${toneOf(net)}`],
      [lastPrice(symbol) ? grouped(multiply(net, lastPrice(symbol))) : NONE, "number"],
    ],
    whenEmpty: whenEmpty("positions"),
  });
}

function cancelAll() {
  change("DELETE", "/api/orders").then(
    ({ cancelled, reason }) => toast(reason || `Cancelled ${counted(cancelled.length, "order")}`),
    showError,
  );
}

export function startBlotter() {
  tabs({ "#show-orders": "#orders", "#show-fills": "#fills" });
  find("#cancel-all").addEventListener("click", cancelAll);
  for (const draw of [drawOrders, drawFills, announceFill]) onChange(["account", "terms"], draw);
  onChange(["account", "instruments"], drawPositions);
}
