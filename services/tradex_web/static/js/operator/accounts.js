// The accounts, each with its cash, positions, profit and open orders in a line.

import { button, find } from "../dom.js";
import { NONE, amount, counted, gain, grouped, profitByAsset } from "../format.js";
import { onChange, state } from "../state.js";
import { showDetails } from "./details.js";
import { syncPanel } from "./lists.js";
import { act } from "./polling.js";
import { cashAssets, rowsOf } from "./rows.js";
import { drawKillSwitch, killSwitch } from "./switches.js";
import { transferButton } from "./transfers.js";

const panel = find("#accounts");

function standingOf({ killed, has_key, funded }) {
  return killed ? ["Killed", "bad"] : !has_key ? ["No key", "warn"] : funded ? "Funded" : ["Credit", "muted"];
}

function profitCell(pnl) {
  const totals = [...profitByAsset(pnl)];
  if (totals.length === 1 && cashAssets().length === 1) return gain(totals[0][1]);
  return [totals.map(([asset, total]) => `${gain(total)[0]} ${asset}`).join(", ") || NONE, "number"];
}

function cellsOf(account) {
  const pnl = rowsOf("pnl", account.account);
  const cash = rowsOf("balances", account.account).filter(({ asset }) => cashAssets().includes(asset));
  const positions = pnl.filter(({ position }) => Number(position));
  return [
    [account.account, "name"],
    standingOf(account),
    [cash.map(({ asset, total }) => `${amount(total)} ${asset}`).join(", ") || NONE, "number extra"],
    [positions.map(({ symbol, position }) => `${grouped(position)} ${symbol}`).join(", ") || NONE, "positions extra"],
    profitCell(pnl),
    [grouped(account.open_orders), "number"],
  ];
}

function draw() {
  syncPanel(panel, state.overview?.accounts ?? [], {
    key: (each) => each.account,
    noun: "account",
    cells: cellsOf,
    buttons: ({ account }) => [
      button("Details", "small", () => showDetails(account)),
      transferButton(account, "small extra"),
      killSwitch(account, "small extra"),
    ],
  });
  for (const each of panel.querySelectorAll("[data-switch]")) drawKillSwitch(each);
}

function cancelEveryOrder() {
  const count = state.overview?.accounts.reduce((sum, account) => sum + account.open_orders, 0) ?? 0;
  const text = `The accounts have ${counted(count, "open order")} in all. They cannot be brought back.`;
  act("cancel", {}, { question: ["Cancel every order?", text, "Cancel them"], done: "Cancelled every order" });
}

export function startAccounts() {
  find("input", panel).addEventListener("input", draw);
  find("#cancel-every-order").addEventListener("click", cancelEveryOrder);
  onChange(["overview"], draw);
}
