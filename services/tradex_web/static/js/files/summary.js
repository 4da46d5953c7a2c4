// What a run came to: its figures, its counts by status and by instrument, and its warnings.

import { button, find, make } from "../dom.js";
import { counted, duration, grouped } from "../format.js";
import { showRows } from "./grid.js";

const ALWAYS_COUNTED = ["New", "Fill", "PFill", "Reject"];
const MAX_BARS = 30;

const sum = (counts) => Object.values(counts).reduce((total, count) => total + count, 0);

export function showWarnings(warnings) {
  find("#warnings").hidden = !warnings.length;
  find("#warnings ul").replaceChildren(...warnings.map((warning) => make("li", "", warning)));
}

function showFigures({ requests, trades, resting, seconds }) {
  const figures = {
    Requests: grouped(requests),
    Trades: grouped(trades),
    "Still open": grouped(resting),
    "Run time": duration(seconds * 1e9),
  };
  find("#figures").replaceChildren(
    ...Object.entries(figures).map(([name, value]) => make("div", "", make("dt", "", name), make("dd", "", value))),
  );
}

function showStatuses(answer) {
  const counts = Object.entries(answer.statuses).filter(([status, count]) => count || ALWAYS_COUNTED.includes(status));
  const buttons = [["", answer.total], ...counts].map(([status, count]) => {
    const filter = button(`${status || "All"} `, "", () => {
      for (const other of buttons) other.ariaPressed = other === filter;
      showRows(answer, status, count);
    });
    filter.append(make("b", "", grouped(count)));
    filter.dataset.status = status;
    filter.disabled = Boolean(status) && !count;
    return filter;
  });
  find("#statuses").replaceChildren(...buttons);
  buttons[0].click();
}

function barOf(counts, longest) {
  const present = Object.entries(counts).filter(([, count]) => count);
  const bar = make("div", "bar");
  for (const [status, count] of present) {
    const part = bar.appendChild(make("span"));
    part.dataset.status = status;
    part.style.flexGrow = count;
  }
  bar.style.width = `${(100 * sum(counts)) / longest}%`;
  bar.role = "img";
  bar.title = present.map(([status, count]) => `${status} ${grouped(count)}`).join(", ");
  return bar;
}

function showBars(instruments) {
  const ranked = Object.entries(instruments).sort(([, first], [, second]) => sum(second) - sum(first));
  const parts = ranked
    .slice(0, MAX_BARS)
    .flatMap(([symbol, counts]) => [
      make("span", "", symbol),
      barOf(counts, sum(ranked[0][1])),
      make("span", "number muted", grouped(sum(counts))),
    ]);
  if (ranked.length > MAX_BARS)
    parts.push(make("p", "muted", `and ${counted(ranked.length - MAX_BARS, "smaller instrument")}`));
  find("#bars > div").replaceChildren(...parts);
  find("#bars").hidden = !ranked.length;
}

export function showSummary(answer) {
  showFigures(answer);
  showStatuses(answer);
  showBars(answer.instruments);
  showWarnings([...answer.warnings, ...answer.hints]);
  Object.assign(find("#download"), { href: `/api/download?run=${answer.run}`, download: "", hidden: false });
}
