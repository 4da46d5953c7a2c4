// The trading day: the schedule's next change, its whole timetable, and what an auction would come to.

import { find, make, write } from "../dom.js";
import { capitalized, clock, grouped } from "../format.js";
import { onChange, state } from "../state.js";

const COMING = { open: "Opens", auction: "Auction", closed: "Closes" };

const schedule = find("#schedule");

function countdown(milliseconds) {
  const seconds = Math.max(Math.ceil((milliseconds - Date.now()) / 1000), 0);
  if (seconds < 120) return `${seconds} s`;
  const minutes = Math.ceil(seconds / 60);
  return minutes < 120 ? `${minutes} min` : `${Math.round(minutes / 60)} h`;
}

function drawTimetable({ timetable, trading_days, holidays, time_zone }) {
  const shown = JSON.stringify([timetable, trading_days, holidays, time_zone]);
  if (schedule.dataset.shown === shown) return;
  schedule.dataset.shown = shown;
  const entries = timetable.map(({ time, phase }) => make("li", "", make("time", "", time), ` ${capitalized(phase)}`));
  find("ol", schedule).replaceChildren(...entries);
  const closed = holidays.length ? `. Holidays: ${holidays.join(", ")}` : "";
  write(find("p", schedule), `${trading_days.map(capitalized).join(", ")}, in ${time_zone} time${closed}`);
}

function drawSchedule() {
  const current = state.status?.schedule;
  schedule.hidden = !current;
  if (!current) return;
  const next = Date.parse(current.next_change);
  write(find("summary", schedule), `${COMING[current.next_phase]} ${clock(next)}, in ${countdown(next)}`);
  drawTimetable(current);
}

function drawAuction() {
  const { phase, indicative_price, indicative_volume, surplus, surplus_side, auction_ends_ns, is_closing } =
    state.market ?? {};
  const name = auction_ends_ns ? "Volatility interruption" : is_closing ? "Closing auction" : "Auction";
  const until = auction_ends_ns ? ` until ${clock(auction_ends_ns / 1e6)}` : "";
  const outcome = indicative_volume
    ? `${grouped(indicative_volume)} would trade at ${grouped(indicative_price)}, ` +
      (surplus_side ? `with ${grouped(surplus)} left to ${surplus_side}` : "with no surplus")
    : "no orders cross yet";
  write(find("#auction"), phase === "auction" ? `${name}${until}: ${outcome}` : "");
}

export function startSchedule() {
  onChange(["status"], drawSchedule);
  onChange(["market"], drawAuction);
}
