// The dialog for a deposit or a withdrawal.

import { NoAnswer, newIdempotencyKey } from "../api.js";
import { confirmed } from "../confirm.js";
import { button, find, make, toast, write } from "../dom.js";
import { capitalized, grouped } from "../format.js";
import { state } from "../state.js";
import { UNCLEAR, drawReading, readNumber } from "../trade/numbers.js";
import { send } from "./polling.js";
import { balanceText, cashAssets } from "./rows.js";

const dialog = find("#transfer-dialog");
const form = find("form", dialog);
const fields = form.elements;

let account = "";
let key = ""; // the reference, unless one is typed. It lasts while the dialog is open, so trying again is safe
const inDoubt = new Map(); // by account, the key and the fields of a transfer that has had no answer

function read() {
  const typed = fields.amount.value.trim();
  const { value, choices } = readNumber(typed, "0.01");
  const kind = fields.kind.value;
  const asset = fields.asset.value;
  return {
    kind,
    terms: { account, asset, amount: value, reference: fields.reference.value.trim() || undefined },
    summary: value
      ? `${capitalized(kind)} ${grouped(value)} ${asset} ${kind === "deposit" ? "to" : "from"} ${account}`
      : "",
    question: typed && !value ? { field: fields.amount, choices } : null,
  };
}

function draw() {
  const { summary, question } = read();
  drawReading(find(".reading", dialog), summary, question);
  write(find(".result", dialog), "");
}

async function submit(event) {
  event.preventDefault();
  const { kind, terms, summary } = read();
  if (!summary) return write(find(".result", dialog), UNCLEAR, "result warn");
  if (!(await confirmed(`${summary}?`, "It stays in the account's statement for good.", capitalized(kind)))) return;
  const typed = ["kind", "asset", "amount", "reference"].map((name) => [name, fields[name].value]);
  const isShown = () => dialog.open && account === terms.account;
  inDoubt.set(account, { key, typed });
  write(find(".result", dialog), "Sending…", "result");
  try {
    const { asset, total, applied } = await send(kind, terms, key);
    const outcome = applied ? "Done" : "That reference was applied earlier, and not again";
    inDoubt.delete(terms.account);
    if (isShown()) dialog.close();
    toast(`${outcome}. ${terms.account} has ${balanceText(asset, total)} ${asset}`, applied ? "good" : "warn");
  } catch (error) {
    if (!(error instanceof NoAnswer)) inDoubt.delete(terms.account);
    if (isShown()) write(find(".result", dialog), capitalized(error.message), "result bad");
    else toast(`${summary}: ${error.message}`, "bad");
  }
}

function show(name) {
  const earlier = inDoubt.get(name);
  account = name;
  key = earlier?.key ?? `web-${newIdempotencyKey()}`;
  const assets = new Set([...cashAssets(), ...state.overview.instruments.map((each) => each.base)]);
  fields.asset.replaceChildren(...[...assets].map((asset) => make("option", "", asset)));
  form.reset();
  for (const [field, value] of earlier?.typed ?? []) fields[field].value = value;
  write(find("h2", dialog), `Funds of ${account}`);
  draw();
  if (earlier) write(find(".result", dialog), "This transfer has had no answer. It is safe to send again", "result warn");
  dialog.showModal();
}

export const transferButton = (name, className) => button("Deposit", className, () => show(name));

export function startTransfers() {
  form.addEventListener("input", draw);
  form.addEventListener("submit", submit);
}
