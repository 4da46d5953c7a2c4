// A panel whose table can be searched, and whose rows end in buttons.

import { find, make, syncTable, write } from "../dom.js";
import { grouped } from "../format.js";
import { state } from "../state.js";

export const MAX_SHOWN = 200;

export function syncPanel(panel, items, { key, cells, buttons, noun }) {
  const sought = find("input[type=search]", panel).value.trim().toLowerCase();
  const found = items.filter((item) => key(item).toLowerCase().includes(sought));
  syncTable(panel, found.slice(0, MAX_SHOWN), {
    key,
    cells,
    create: (item) =>
      make("tr", "", ...cells(item).map(() => make("td")), make("td", "", make("div", "actions", ...buttons(item)))),
    whenEmpty: state.overview ? `No ${noun} found` : "Loading…",
  });
  const note = find(".note", panel);
  note.hidden = found.length <= MAX_SHOWN;
  write(note, `${grouped(found.length - MAX_SHOWN)} more: search to find them`);
}
