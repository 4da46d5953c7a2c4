// The report's rows. Only those in view are in the document, and they are fetched a page at a time.

import { call } from "../api.js";
import { find, make, syncList, toast, writeCells } from "../dom.js";
import { grouped } from "../format.js";

const ROW_HEIGHT = 26;
const SPARE_ROWS = 12; // above and below, for a scroll that outruns the next frame
const PAGE_ROWS = 200;
const MAX_PAGES = 50;
const MAX_HEIGHT = 8e6; // browsers cap an element's height, so a longer report scrolls faster instead
const HEADINGS = [
  "Row",
  "Order ID",
  "Client ID",
  "Instrument",
  "Side",
  "Status",
  "Quantity",
  "Price",
  "Reason",
  "Time (UTC)",
];
const [SIDE, STATUS] = [3, 4];
const SIDES = new Map([
  ["1", "Buy"],
  ["2", "Sell"],
]);

const grid = find("#grid");
const rows = find(".rows", grid);
let view = null;

/** `first` is the answer to the run, which holds the first page of all rows. */
export function showRows(first, status, total) {
  view = { run: first.run, status, total, pages: new Map(status ? [] : [[0, first]]), fetching: false };
  const heading = find(".heading", grid);
  writeCells(heading, HEADINGS, "span");
  for (const cell of heading.children) cell.role = "columnheader";
  find(".sheet", grid).style.height = `${Math.min((total + 1) * ROW_HEIGHT, MAX_HEIGHT)}px`;
  grid.ariaRowCount = total + 1;
  grid.scrollTop = 0;
  rows.replaceChildren();
  draw();
}

/** One request at a time, so that a drag of the scroll bar does not fetch everything that it passes. */
async function fetchPage(wanted, number) {
  wanted.fetching = true;
  const query = new URLSearchParams({
    run: wanted.run,
    status: wanted.status,
    offset: number * PAGE_ROWS,
    limit: PAGE_ROWS,
  });
  try {
    wanted.pages.set(number, await call("GET", `/api/report?${query}`));
    if (wanted.pages.size > MAX_PAGES) wanted.pages.delete(wanted.pages.keys().next().value);
    wanted.fetching = false;
    draw();
  } catch (error) {
    toast(error.message, "bad");
    setTimeout(() => (wanted.fetching = false), 3000);
  }
}

function update(row, index) {
  const [number, at] = [Math.floor(index / PAGE_ROWS), index % PAGE_ROWS];
  const page = view.pages.get(number);
  if (!page && !view.fetching) fetchPage(view, number);
  if (!page || row.dataset.status) return;
  const values = page.rows[at];
  const cells = values.map((value, column) => {
    const content = column === STATUS ? make("span", "badge", value) : (column === SIDE && SIDES.get(value)) || value;
    return Object.assign(make("span", "", content), { title: value });
  });
  row.replaceChildren(make("span", "", grouped(page.numbers[at])), ...cells);
  for (const cell of row.children) cell.role = "cell";
  row.dataset.status = values[STATUS];
}

function draw() {
  if (!view) return;
  const { scrollTop, scrollHeight, clientHeight } = grid;
  const fullHeight = (view.total + 1) * ROW_HEIGHT;
  const position =
    fullHeight > MAX_HEIGHT
      ? (scrollTop / (scrollHeight - clientHeight)) * (fullHeight - clientHeight) || 0
      : scrollTop;
  const first = Math.max(Math.floor(position / ROW_HEIGHT) - SPARE_ROWS, 0);
  const length = Math.min(Math.ceil(clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS, view.total - first);
  rows.style.top = `${scrollTop - position + (first + 1) * ROW_HEIGHT}px`;
  const create = (index) => Object.assign(make("div", "row"), { role: "row", ariaRowIndex: index + 2 });
  syncList(
    rows,
    Array.from({ length }, (_, at) => first + at),
    { key: (index) => index, create, update },
  );
}

grid.addEventListener("scroll", draw, { passive: true });
new ResizeObserver(draw).observe(grid);
