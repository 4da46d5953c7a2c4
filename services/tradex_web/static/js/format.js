import { add, placesOf, round, subtract, trimmed } from "./decimal.js";

export const NONE = "–";
export const PHASE_TONES = { open: "good", auction: "warn", halted: "bad", closed: "muted", delisted: "bad" };

const CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const DAY = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short" });

export function grouped(value) {
  if (value === null || value === undefined) return NONE;
  return String(value).replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

/** For a narrow column, where a trillion or more is rounded, as in 1,000T. */
export const brief = (value) =>
  Math.abs(value) < 1e12 ? grouped(value) : `${grouped(Math.round(value / 1e10) / 100)}T`;

export const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
export const capitalized = (word) => word[0].toUpperCase() + word.slice(1);
export const toneOf = (value) => (Number(value) > 0 ? "up" : Number(value) < 0 ? "down" : "muted");

/** The local time of day, with the date unless that is today's, and the year unless it is this one. */
export function clock(milliseconds) {
  const [day, today] = [milliseconds, Date.now()].map((each) => {
    const year = new Date(each).getFullYear();
    return DAY.format(each) + (year === new Date().getFullYear() ? "" : ` ${year}`);
  });
  return (day === today ? "" : `${day} `) + CLOCK.format(milliseconds);
}

export function duration(nanoseconds) {
  if (nanoseconds === null) return NONE;
  const [size, unit] = [
    [1e9, "s"],
    [1e6, "ms"],
    [1e3, "µs"],
  ].find(([each]) => nanoseconds >= each) ?? [1, "ns"];
  const value = nanoseconds / size;
  return `${value.toFixed(value < 10 ? 1 : 0)} ${unit}`;
}

export function fileSize(bytes) {
  if (bytes < 1024) return counted(bytes, "byte");
  return bytes < 2 ** 20 ? `${Math.round(bytes / 1024)} KiB` : `${Number((bytes / 2 ** 20).toFixed(1))} MiB`;
}

export function changeOf(price, reference) {
  if (!price || !reference) return { amount: "", percent: "", tone: "muted" };
  const amount = subtract(price, reference);
  const sign = amount > 0 ? "+" : "";
  return {
    amount: sign + grouped(amount),
    percent: `${sign}${((100 * amount) / reference).toFixed(2)}%`,
    tone: toneOf(amount),
  };
}

/** Money for the eye: two decimals, or three significant digits of less than 0.10. The API has it exactly. */
export function amount(value) {
  const zeros = value.match(/^-?0\.(0+)[1-9]/)?.[1].length;
  return grouped(trimmed(round(value, zeros ? zeros + 3 : 2), 2));
}

/** A cell with a profit or a loss. */
export const gain = (value) => [(value > 0 ? "+" : "") + amount(value), `number ${toneOf(value)}`];

/** With the decimals of the instrument's tick, and up to two more for an average. */
export function priceText(value, instrument) {
  const places = placesOf(instrument?.tick_size ?? "0.01");
  return value ? grouped(trimmed(round(value, places + 2), places)) : NONE;
}

export const netProfit = ({ realized, unrealized, fees }) => subtract(add(realized, unrealized), fees);

/** The sum of these rows of profit in each `quote` asset. */
export function profitByAsset(rows) {
  const totals = new Map();
  for (const pnl of rows) totals.set(pnl.quote, add(totals.get(pnl.quote) ?? "0", netProfit(pnl)));
  return totals;
}

function typeOf({ price, stop_price, display_quantity, tif, trail, expire_time }) {
  // A trailing stop's moves are not reported, so its stop price would be stale.
  const trigger = trail ? `trailing ${grouped(trail)}` : `at ${grouped(stop_price)}`;
  const type = stop_price ? `${price ? "Stop limit" : "Stop"} ${trigger}` : price ? "Limit" : "Market";
  const life = expire_time ? `until ${clock(expire_time / 1e6)}` : tif.toUpperCase();
  return [type, display_quantity && `shows ${grouped(display_quantity)}`, life].filter(Boolean).join(" · ");
}

export const orderCells = (order) => [
  [String(order.order_id), "muted extra"],
  order.symbol,
  [capitalized(order.side) + (order.stop_price ? " stop" : ""), order.side],
  [typeOf(order), "extra"],
  [brief(order.quantity), "number"],
  [brief(order.filled), "number extra"],
  [order.price ? grouped(order.price) : "Market", "number"],
  [order.client_order_id, "muted extra client-id"],
];
