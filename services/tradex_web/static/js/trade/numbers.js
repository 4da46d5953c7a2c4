// Numbers as people type them. The page prints 1,410.50, and reads that. Where a text could mean something else, it asks.

import { isDecimal, placesOf } from "../decimal.js";
import { button, make } from "../dom.js";
import { grouped } from "../format.js";

/** The instrument's rule that each field goes by. */
export const STEPS = {
  quantity: "lot_size",
  display_quantity: "lot_size",
  price: "tick_size",
  stop_price: "tick_size",
  trail: "tick_size",
};
export const UNCLEAR = "Not sent: a number is unclear";

const LABELS = {
  quantity: "Quantity",
  display_quantity: "Iceberg size",
  price: "Price",
  stop_price: "Stop price",
  trail: "Trail",
  amount: "Amount",
};
const AS_PRINTED = /^[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;
const ONE_MARK = /^([1-9]\d{0,2})([.,])(\d{3})$/; // which may mark thousands or decimals
const OTHER_GROUPS = /^[1-9]\d{0,2}([.\s'’])\d{3}(\1\d{3})*(?<fraction>(?!\1)[.,]\d+)?$/;
const DECIMAL_COMMA = /^\d*,\d+$/;

/** `{ value }` with a plain decimal, or `{ choices }` with what the text may mean, which can be nothing. */
export function readNumber(text, step = "1") {
  const [, whole, mark, rest] = text.match(ONE_MARK) ?? [];
  const places = placesOf(step);
  if (mark === "," && places >= 3) return { choices: [`${whole}.${rest}`, whole + rest] };
  // A price such as 12.305 is only off its tick, which the exchange will say.
  if (mark === "." && places < 3 && (!places || rest.endsWith("0")))
    return { choices: [`${whole}.${rest}`.replace(/\.?0+$/, ""), whole + rest].filter((each) => each !== text) };
  if (isDecimal(text)) return { value: text };
  if (AS_PRINTED.test(text)) return { value: text.replaceAll(",", "") };
  if (DECIMAL_COMMA.test(text)) return { choices: [text.replace(/^,/, "0,").replace(",", ".")] };
  const other = text.match(OTHER_GROUPS);
  if (!other) return { choices: [] };
  const fraction = other.groups.fraction ?? "";
  return { choices: [text.slice(0, text.length - fraction.length).replace(/\D/g, "") + fraction.replace(",", ".")] };
}

function readPercentage(text) {
  const { value, choices } = readNumber(text.slice(0, -1).trim(), "0.000001");
  return value ? { value: `${value}%` } : { choices: choices.map((choice) => `${choice}%`) };
}

/** The plain `values` of a form's number fields that are in use, and a `question` about the first that is unclear. */
export function readNumbers(form, instrument) {
  const values = {};
  let question = null;
  for (const [name, rule] of Object.entries(STEPS)) {
    const field = form.elements[name];
    if (!field || field.disabled || !field.value) continue;
    const text = field.value.trim();
    const isPercentage = name === "trail" && text.endsWith("%");
    const { value, choices } = isPercentage ? readPercentage(text) : readNumber(text, instrument?.[rule]);
    if (value) values[name] = value;
    else question ??= { field, choices };
  }
  return { values, question };
}

/** Shows what will be sent, or else the question. An unchanged line is left alone, so a click on it is not lost. */
export function drawReading(line, summary, question) {
  const shown = question ? `${question.field.name} ${question.field.value} ${question.choices}` : summary;
  if (line.dataset.shown === shown) return;
  line.dataset.shown = shown;
  line.classList.toggle("warn", Boolean(question));
  line.replaceChildren(...(question ? questionParts(question) : [summary]));
}

function questionParts({ field, choices }) {
  const typed = `${LABELS[field.name]} “${field.value.trim().slice(0, 24)}”`;
  if (!choices.length) return [`${typed} is not a number such as 1,410.50`];
  const choose = (choice) => () => {
    field.value = choice;
    field.dispatchEvent(new Event("input", { bubbles: true }));
    field.focus();
  };
  const buttons = choices.map((choice) => button(grouped(choice), "small", choose(choice)));
  return [`${typed}: do you mean `, make("span", "choices", ...buttons.flatMap((each) => [" or ", each]).slice(1), "?")];
}
