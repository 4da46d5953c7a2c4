import { capitalized, clock, grouped } from "../format.js";
import { state } from "../state.js";

export const AUCTIONS = { opg: "the opening auction", cls: "the closing auction" };
export const verbOf = (side) => (side === "buy" ? "Bought" : "Sold");
export const whenEmpty = (subject, loaded = state.account) =>
  loaded ? `No ${subject}` : state.login.account ? "Loading…" : `Sign in to see your ${subject}`;

/** How a finished order ended. */
export function endingOf({ status, reason }) {
  const word = capitalized(status);
  return reason.startsWith(word) ? reason : [word, reason].filter(Boolean).join(": ");
}

/** What became of a request, as a text and a tone. */
export function describeOutcome({ order, reports }) {
  const { side, symbol, status, reason, hint, price, stop_price, trail, tif, expire_time } = order;
  if (status === "rejected")
    return [`Rejected: ${reason}${hint ? `. ${capitalized(hint.replaceAll("_", " "))}` : ""}`, "bad"];
  const prices = new Set(
    reports.filter((each) => each.kind === "fill" && each.order_id === order.order_id).map((each) => each.last_price),
  );
  const where = prices.size === 1 && reports[0].request === "new" ? ` at ${grouped([...prices][0])}` : "";
  const traded = prices.size ? `${verbOf(side)} ${grouped(order.filled)} ${symbol}${where}. ` : "";
  if (status === "filled") return [`Filled. ${traded}`, "good"];
  if (status === "cancelled") return [traded + endingOf(order), "warn"];
  const terms = [
    stop_price ? ` once it trades at ${grouped(stop_price)}` : ` at ${price ? grouped(price) : "market"}`,
    stop_price && trail && `, trailing by ${grouped(trail)}`,
    AUCTIONS[tif] && ` in ${AUCTIONS[tif]}`,
    expire_time && `, until ${clock(expire_time / 1e6)}`,
  ];
  return [`${traded}Open: ${side} ${grouped(order.remaining)} ${symbol}${terms.filter(Boolean).join("")}`, "good"];
}
