// The dialog that amends an order.

import { call } from "../api.js";
import { find, toast, write } from "../dom.js";
import { describeOutcome } from "./outcome.js";

const NAMES = ["quantity", "price", "stop_price"];

const dialog = find("#amend-dialog");
const form = find("form", dialog);

async function submit(order) {
  const values = NAMES.map((name) => [name, form.elements[name].value.trim()]);
  const changes = values.filter(([name, value]) => order[name] && value !== order[name]);
  if (!changes.length) return dialog.close();
  const answer = call("PATCH", `/api/orders/${order.order_id}`, Object.fromEntries(changes));
  const [text, tone] = await answer.then(describeOutcome, (error) => [error.message, "bad"]);
  if (tone === "bad" && dialog.open) return write(find(".result", dialog), text, "result bad");
  dialog.close();
  toast(text, tone);
}

export function amend(order) {
  write(find("h2", dialog), `Amend: ${order.side} ${order.symbol}`);
  write(find(".result", dialog), "");
  for (const name of NAMES) {
    const field = form.elements[name];
    field.value = order[name] ?? "";
    field.parentElement.hidden = field.disabled = !order[name];
  }
  form.onsubmit = (event) => {
    event.preventDefault();
    submit(order);
  };
  dialog.showModal();
  form.elements.quantity.select();
}
