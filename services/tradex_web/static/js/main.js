// Both pages are one document, so the connection and a report outlast a change between them.

import { find, startCloseButtons } from "./dom.js";
import { startFiles } from "./files/upload.js";
import { startHeader } from "./header.js";
import { connect } from "./live.js";
import { onChange, state } from "./state.js";
import { startBlotter } from "./trade/blotter.js";
import { startChart } from "./trade/chart.js";
import { startHoldings } from "./trade/holdings.js";
import { startInstruments } from "./trade/instruments.js";
import { startLadder } from "./trade/ladder.js";
import { startQuote } from "./trade/quote.js";
import { startSchedule } from "./trade/schedule.js";
import { chooseSide, startTicket } from "./trade/ticket.js";

const SHORTCUTS = { "/": () => find("#search").focus(), b: () => chooseSide("buy"), s: () => chooseSide("sell") };

function showPage() {
  const onFiles = location.pathname === "/files";
  find("#files").hidden = !onFiles;
  find("#trade").hidden = onFiles;
  for (const link of document.querySelectorAll("nav a"))
    link.ariaCurrent = link.pathname === location.pathname ? "page" : null;
  document.title = `${onFiles ? "Files" : state.symbol || "Trade"} · TradeX`;
  if (!onFiles && state.symbol) history.replaceState(null, "", `/?${new URLSearchParams({ symbol: state.symbol })}`);
}

function go(path) {
  if (path !== location.pathname) history.pushState(null, "", path);
  showPage();
}

function followLink(event) {
  if (!["/", "/files"].includes(event.target.pathname) || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(event.target.pathname);
}

function takeShortcut(event) {
  const isTyping = event.target.closest("input:not([inputmode], [type=radio]), select, dialog");
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey || find("#trade").hidden || !SHORTCUTS[event.key])
    return;
  event.preventDefault();
  SHORTCUTS[event.key]();
}

state.symbol = new URLSearchParams(location.search).get("symbol")?.slice(0, 32) ?? "";
for (const start of [startHeader, startInstruments, startQuote, startSchedule, startChart]) start();
for (const start of [startLadder, startTicket, startBlotter, startHoldings]) start();
startFiles(() => go("/files"));
startCloseButtons();
find("nav").addEventListener("click", followLink);
addEventListener("popstate", showPage);
addEventListener("keydown", takeShortcut);
onChange(["symbol"], showPage);
showPage();
connect();
