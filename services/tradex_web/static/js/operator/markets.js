// The instruments and their phases. A halt or an auction can be undone, so only those do not ask first.

import { button, find } from "../dom.js";
import { NONE, PHASE_TONES, capitalized, priceText } from "../format.js";
import { onChange, state } from "../state.js";
import { syncPanel } from "./lists.js";
import { act } from "./polling.js";

const ACTIONS = {
  halt: { label: "Halt", phase: "halted", done: "Halted" },
  auction: { label: "Auction", phase: "auction", done: "An auction has begun in" },
  open: { label: "Open", phase: "open", done: "Opened", warning: "Orders that cross will trade at once." },
  close: {
    label: "Close",
    phase: "closed",
    done: "Closed",
    warning:
      "An auction's orders trade first, and those for the close are then cancelled. Only cancels are taken after that.",
  },
  delist: {
    label: "Delist",
    phase: "delisted",
    done: "Delisted",
    warning: "Its open orders are cancelled. Positions stay, and cannot be traded until tradex ctl lists it again.",
  },
  end_of_day: {
    label: "End the day",
    done: "Ended the day for",
    question: "End the day for",
    warning: "Day orders are cancelled, the price limits move, and orders outside the new limits are cancelled too.",
  },
};

const panel = find("#markets");

/** Without a symbol it is for every instrument. */
function actionButton(kind, symbol) {
  const { label, phase = "", done, question = label, warning } = ACTIONS[kind];
  const subject = symbol ?? "every instrument";
  const element = button(symbol || !phase ? label : `${label} all`, "small", () =>
    act(
      kind,
      { symbol },
      { question: warning && [`${question} ${subject}?`, warning, label], done: `${done} ${subject}` },
    ),
  );
  element.dataset.phase = phase;
  return element;
}

function limitsText(instrument) {
  const limits = [instrument.lower_limit, instrument.upper_limit];
  return limits.some(Boolean) ? limits.map((limit) => priceText(limit, instrument)).join(" to ") : NONE;
}

function draw() {
  const instruments = state.overview?.instruments ?? [];
  syncPanel(panel, instruments, {
    key: (each) => each.symbol,
    noun: "instrument",
    cells: (each) => [
      [each.symbol, "name"],
      [capitalized(each.phase), PHASE_TONES[each.phase]],
      [priceText(each.ltp, each), "number"],
      [limitsText(each), "extra"],
      [`${each.tick_size} · ${each.lot_size}`, "extra"],
      [`${each.maker_fee_bps} · ${each.taker_fee_bps} bps`, "extra"],
    ],
    buttons: ({ symbol }) => ["halt", "auction", "open", "close", "delist"].map((kind) => actionButton(kind, symbol)),
  });
  const phases = new Map(instruments.map((each) => [each.symbol, each.phase]));
  for (const row of find("tbody", panel).rows)
    for (const each of row.querySelectorAll("button"))
      each.disabled = ["delisted", each.dataset.phase].includes(phases.get(row.dataset.key));
}

export function startMarkets() {
  find("header .actions", panel).append(
    ...["halt", "auction", "open", "close", "end_of_day"].map((kind) => actionButton(kind)),
  );
  find("input", panel).addEventListener("input", draw);
  onChange(["overview"], draw);
}
