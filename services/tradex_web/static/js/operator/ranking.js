// Who is winning. Each quote asset has a ranking of its own.

import { find, make, syncList, syncTable, write } from "../dom.js";
import { amount, gain } from "../format.js";
import { onChange, state } from "../state.js";
import { MAX_SHOWN } from "./lists.js";
import { refresh, wanted } from "./polling.js";

const panel = find("#ranking");
const choice = find("select", panel);
const fundedOnly = find("input", panel);

function draw() {
  const { ranking = [], complete = true } = state.overview ?? {};
  const assets = [...new Set(ranking.map((row) => row.asset))];
  syncList(choice, assets, { key: (asset) => asset, create: (asset) => make("option", "", asset), update() {} });
  choice.hidden = assets.length < 2;
  write(find("h2", panel), assets.length === 1 ? `Ranking in ${assets[0]}` : "Ranking");
  syncTable(panel, ranking.filter((row) => row.asset === choice.value).slice(0, MAX_SHOWN), {
    key: (row) => row.account,
    cells: ({ rank, account, profit, fees }) => [
      [String(rank), "number muted"],
      [account, "name"],
      gain(profit),
      [amount(fees), "number muted"],
    ],
    whenEmpty: complete
      ? "Nobody has traded yet"
      : "There are too many positions for this page, which lacks those of later accounts. Use tradex ctl ranking",
  });
}

export function startRanking() {
  choice.addEventListener("input", draw);
  fundedOnly.addEventListener("input", () => {
    wanted.set("funded", fundedOnly.checked);
    refresh();
  });
  fundedOnly.checked = false; // a reload may have kept it
  onChange(["overview"], draw);
}
