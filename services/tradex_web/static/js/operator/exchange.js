// The exchange as a whole: its totals, its services and their latency, and its schedule.

import { find, make, syncList, syncTable, write, writeCells } from "../dom.js";
import { NONE, amount, capitalized, counted, duration, grouped } from "../format.js";
import { onChange, state } from "../state.js";
import { daysText, latencyParts, nextChangeText } from "../status.js";

const STATE_TONES = { ready: "good", starting: "warn", draining: "warn", stopped: "bad" };

function drawConnection() {
  const down = state.status?.services.filter((service) => !service.ready).map((service) => service.name) ?? [];
  const { status, overview } = state.troubles ?? {};
  const trouble = status || (down.length && `Waiting for ${down.join(", ")}`) || overview;
  write(find("#connection"), trouble || "Live", trouble ? "bad" : "good");
  document.body.classList.toggle("stale", Boolean(status || overview));
}

function drawTotals() {
  const { status, overview } = state;
  const total = (name) => grouped(status?.services.reduce((sum, service) => sum + (service.counts[name] ?? 0), 0));
  const fees = Object.entries(overview?.fees ?? {}).map(([asset, value]) => `${amount(value)} ${asset}`);
  const totals = {
    Accounts: grouped(status?.accounts),
    "Open orders": grouped(overview?.accounts.reduce((sum, account) => sum + account.open_orders, 0)),
    "Orders since the start": total("orders_total"),
    "Trades since the start": total("trades_total"),
    "Fees taken": fees.join(", ") || NONE,
    Session: status?.session ?? NONE,
  };
  syncList(find("#totals"), Object.entries(totals), {
    key: ([name]) => name,
    create: ([name]) => make("div", "", make("dt", "", name), make("dd")),
    update: (figure, [, value]) => write(figure.lastChild, value),
  });
}

function standbyText({ standby, replication }) {
  if (!standby) return "No standby";
  if (!replication.connected) return "The standby is not connected";
  return standby.in_sync ? "The standby is in sync" : `The standby is ${counted(standby.lag_records, "record")} behind`;
}

function drawServices() {
  const { services = [], stages = [], latency } = state.status ?? {};
  syncList(find("#services ul"), services, {
    key: (service) => service.name,
    create: () => make("li"),
    update: (item, { name, state }) =>
      write(item, state === "ready" ? name : `${name}: ${state}`, `badge ${STATE_TONES[state]}`),
  });
  const busy = stages.filter((stage) => stage.requests);
  syncTable(find("#services"), busy, {
    key: ({ service, stage }) => `${service} ${stage}`,
    cells: ({ service, stage, p50_ns, p99_ns, p999_ns }) => [
      `${service}: ${stage.replaceAll("_", " ")}`,
      ...[p50_ns, p99_ns, p999_ns].map((value) => [duration(value), "number"]),
    ],
    whenEmpty: "",
  });
  write(find("#standby"), state.status ? standbyText(state.status) : "");
  find("#latency").replaceChildren(...(latency ? latencyParts(latency) : []));
}

function drawSchedule() {
  const schedule = state.status?.schedule;
  write(find("#next-change"), schedule ? nextChangeText(schedule) : "");
  syncList(find("#timetable ol"), schedule?.timetable ?? [], {
    key: ({ time }) => time,
    create: () => make("li"),
    update: (item, { time, phase }) => writeCells(item, [[time, "muted"], capitalized(phase)], "span"),
  });
  write(find("#timetable .note"), schedule ? daysText(schedule) : "The exchange has no schedule.");
}

export function startExchange() {
  onChange(["status", "troubles"], drawConnection);
  onChange(["status", "overview"], drawTotals);
  onChange(["status"], drawServices);
  onChange(["status"], drawSchedule);
}
