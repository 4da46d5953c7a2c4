// The instrument list.

import { button, find, roveWithArrows, syncList, toast, write, writeCells } from "../dom.js";
import { capitalized, changeOf, grouped } from "../format.js";
import { watch } from "../live.js";
import { lastPrice, onChange, state } from "../state.js";

const MAX_SHOWN = 200;

const list = find("#instrument-list");
const search = find("#search");
let revealed = null; // the row that was last scrolled to

/** An exact match comes first. */
function matches() {
  const wanted = search.value.trim().toLowerCase();
  const isExact = (row) => row.symbol.toLowerCase() === wanted;
  const found = [...state.instruments.values()].filter((row) => row.symbol.toLowerCase().includes(wanted));
  return found.sort((first, second) => isExact(second) - isExact(first));
}

function create({ symbol }) {
  const row = button("", "instrument", () => watch({ symbol }));
  row.title = symbol;
  return row;
}

function update(row, { symbol, phase, reference_price }) {
  const { percent, tone } = changeOf(lastPrice(symbol), reference_price);
  writeCells(
    row,
    [symbol, grouped(lastPrice(symbol)), phase === "open" ? [percent, tone] : [capitalized(phase), "warn"]],
    "span",
  );
  row.ariaPressed = symbol === state.symbol;
  row.tabIndex = -1;
}

function draw() {
  const [first] = state.instruments.keys();
  if (first && !state.instruments.has(state.symbol)) {
    if (state.symbol) toast(`${state.symbol} is not listed, so this is ${first}`, "warn");
    watch({ symbol: first });
  }
  const found = matches();
  syncList(list, found.slice(0, MAX_SHOWN), { key: (row) => row.symbol, create, update });
  const chosen = find('[aria-pressed="true"]', list);
  (chosen ?? list.firstChild)?.setAttribute("tabindex", 0);
  if (chosen && chosen !== revealed) (revealed = chosen).scrollIntoView({ block: "nearest", inline: "nearest" });
  const note = find("#instrument-note");
  note.hidden = found.length > 0 && found.length <= MAX_SHOWN;
  write(note, found.length ? `${grouped(found.length - MAX_SHOWN)} more: search to find them` : "No instrument found");
}

export function startInstruments() {
  onChange(["instruments", "market"], draw);
  roveWithArrows(list, () => [...list.children]);
  search.addEventListener("input", draw);
  search.addEventListener("keydown", (event) => {
    const [best] = matches();
    if (event.key !== "Enter" || !best) return;
    search.value = "";
    search.blur();
    watch({ symbol: best.symbol });
  });
}
