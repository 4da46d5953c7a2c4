// The line above the chart, and the trade tape.

import { find, make, syncTable, write } from "../dom.js";
import { PHASE_TONES, changeOf, clock, grouped } from "../format.js";
import { instrument, lastPrice, onChange, state } from "../state.js";

const ARROWS = { buy: "▲", sell: "▼" };

function drawQuote() {
  const current = state.market ?? instrument();
  if (!current) return;
  const { amount, percent, tone } = changeOf(lastPrice(), instrument()?.reference_price);
  const { phase, lower_limit, upper_limit } = current;
  write(find("#symbol"), state.symbol);
  write(find("#last-price"), grouped(lastPrice()));
  write(find("#change"), amount && `${amount} (${percent})`, tone);
  write(find("#phase"), phase, `badge ${PHASE_TONES[phase]}`);
  find("#phase").hidden = false;
  write(find("#limits"), lower_limit || upper_limit ? `Limits ${grouped(lower_limit)} to ${grouped(upper_limit)}` : "");
}

function drawDay() {
  const { high, low, volume, complete } = state.market?.day ?? {};
  const figures = high ? { High: high, Low: low, [complete ? "Volume" : "Volume at least"]: volume } : {};
  const parts = Object.entries(figures).flatMap(([name, value]) => [name, make("b", "", grouped(value))]);
  find("#day-figures").replaceChildren(...parts);
}

function drawTape() {
  syncTable(find("#tape"), state.market?.trades ?? [], {
    key: (trade) => trade.seq,
    cells: (trade) => [
      [`${grouped(trade.price)} ${ARROWS[trade.aggressor] ?? ""}`, trade.aggressor ?? ""],
      [grouped(trade.quantity), "number"],
      [clock(trade.time_ns / 1e6), "number muted"],
    ],
    whenEmpty: state.market ? "No trades yet" : "",
  });
}

export function startQuote() {
  onChange(["market", "instruments"], drawQuote);
  for (const draw of [drawDay, drawTape]) onChange(["market"], draw);
}
