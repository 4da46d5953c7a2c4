import { subtract } from "./decimal.js";

export const NONE = "–";

const CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const DAY = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short" });

export function grouped(value) {
  if (value === null || value === undefined) return NONE;
  return String(value).replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

/** For a narrow column, where a trillion or more is rounded, as in 1,000T. */
export const brief = (value) => (Math.abs(value) < 1e12 ? grouped(value) : `${grouped(Math.round(value / 1e10) / 100)}T`);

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
