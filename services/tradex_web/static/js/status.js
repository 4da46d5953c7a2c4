// What both pages say of the exchange's latency and schedule.

import { make } from "./dom.js";
import { capitalized, clock, duration } from "./format.js";

const COMING = { open: "Opens", auction: "Auction", closed: "Closes" };

export function latencyParts({ p50_ns, p99_ns, p999_ns }) {
  const figures = Object.entries({ "Latency p50": p50_ns, p99: p99_ns, "p99.9": p999_ns });
  return figures.flatMap(([name, value]) => [name, make("b", "", duration(value))]);
}

function countdown(milliseconds) {
  const seconds = Math.max(Math.ceil((milliseconds - Date.now()) / 1000), 0);
  if (seconds < 120) return `${seconds} s`;
  const minutes = Math.ceil(seconds / 60);
  return minutes < 120 ? `${minutes} min` : `${Math.round(minutes / 60)} h`;
}

export function nextChangeText({ next_phase, next_change }) {
  const next = Date.parse(next_change);
  return `${COMING[next_phase]} ${clock(next)}, in ${countdown(next)}`;
}

export function daysText({ trading_days, holidays, time_zone }) {
  const closed = holidays.length ? `. Holidays: ${holidays.join(", ")}` : "";
  return `${trading_days.map(capitalized).join(", ")}, in ${time_zone} time${closed}`;
}
