import { grouped } from "../format.js";

export const verbOf = (side) => (side === "buy" ? "Bought" : "Sold");

/** What became of a request, as a text and a tone. */
export function describeOutcome({ order, reports }) {
  const { side, symbol, status, reason, price, stop_price } = order;
  if (status === "rejected") return [`Rejected: ${reason}`, "bad"];
  const prices = new Set(
    reports.filter((each) => each.kind === "fill" && each.order_id === order.order_id).map((each) => each.last_price),
  );
  const where = prices.size === 1 && reports[0].request === "new" ? ` at ${grouped([...prices][0])}` : "";
  const traded = prices.size ? `${verbOf(side)} ${grouped(order.filled)} ${symbol}${where}. ` : "";
  if (status === "filled") return [`Filled. ${traded}`, "good"];
  if (status === "cancelled")
    return [`${traded}${reason.startsWith("Cancelled") ? "" : "Cancelled: "}${reason}`, "warn"];
  const terms = stop_price ? `once it trades at ${grouped(stop_price)}` : `at ${grouped(price)}`;
  return [`${traded}Open: ${side} ${grouped(order.remaining)} ${symbol} ${terms}`, "good"];
}
