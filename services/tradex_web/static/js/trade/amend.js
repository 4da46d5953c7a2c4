// The dialog that amends an order.

import { change } from "../api.js";
import { find, toast, write } from "../dom.js";
import { grouped } from "../format.js";
import { state } from "../state.js";
import { isPriceMeant } from "./distance.js";
import { UNCLEAR, drawReading, readNumbers } from "./numbers.js";
import { describeOutcome } from "./outcome.js";

const NAMES = ["quantity", "price", "stop_price"];

const dialog = find("#amend-dialog");
const form = find("form", dialog);

function readChanges(order) {
  const { values, question } = readNumbers(form, state.instruments.get(order.symbol));
  return { changes: Object.entries(values).filter(([name, value]) => value !== order[name]), question };
}

function draw(order) {
  const { changes, question } = readChanges(order);
  const texts = changes.map(([name, value]) => `${name.replace("_", " ")} to ${grouped(value)}`);
  drawReading(find(".reading", dialog), texts.length ? `Change ${texts.join(", ")}` : "No change", question);
  write(find(".result", dialog), "");
}

async function submit(order) {
  const { changes, question } = readChanges(order);
  if (question) {
    write(find(".result", dialog), UNCLEAR, "result warn");
    return question.field.focus();
  }
  if (!changes.length) return dialog.close();
  const terms = Object.fromEntries(changes);
  if (terms.price && !(await isPriceMeant({ ...order, ...terms }))) return;
  const answer = change("PATCH", `/api/orders/${order.order_id}`, terms);
  const [text, tone] = await answer.then(describeOutcome, (error) => [error.message, "bad"]);
  if (tone === "bad" && dialog.open) return write(find(".result", dialog), text, "result bad");
  dialog.close();
  toast(text, tone);
}

export function amend(order) {
  write(find("h2", dialog), `Amend: ${order.side} ${order.symbol}`);
  for (const name of NAMES) {
    const field = form.elements[name];
    field.value = order[name] ?? "";
    field.parentElement.hidden = field.disabled = !order[name] || (name === "stop_price" && Boolean(order.trail));
  }
  draw(order);
  form.oninput = () => draw(order);
  form.onsubmit = (event) => {
    event.preventDefault();
    submit(order);
  };
  dialog.showModal();
  form.elements.quantity.select();
}
