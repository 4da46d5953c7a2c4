// The trading day: the schedule's next change, its whole timetable, and what an auction would come to.

import { find, make, write } from "../dom.js";
import { capitalized, clock, grouped } from "../format.js";
import { onChange, state } from "../state.js";
import { daysText, nextChangeText } from "../status.js";

const schedule = find("#schedule");

function drawTimetable({ timetable, trading_days, holidays, time_zone }) {
  const shown = JSON.stringify([timetable, trading_days, holidays, time_zone]);
  if (schedule.dataset.shown === shown) return;
  schedule.dataset.shown = shown;
  const entries = timetable.map(({ time, phase }) => make("li", "", make("time", "", time), ` ${capitalized(phase)}`));
  find("ol", schedule).replaceChildren(...entries);
  write(find("p", schedule), daysText({ trading_days, holidays, time_zone }));
}

function drawSchedule() {
  const current = state.status?.schedule;
  schedule.hidden = !current;
  if (!current) return;
  write(find("summary", schedule), nextChangeText(current));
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
