// The order ticket. It judges nothing: the exchange does, and its reason is shown.

import { call } from "../api.js";
import { add, isDecimal, multiply } from "../decimal.js";
import { find, write } from "../dom.js";
import { NONE, capitalized, grouped } from "../format.js";
import { startSignIn } from "../header.js";
import { instrument, lastPrice, onChange, state } from "../state.js";
import { describeOutcome } from "./outcome.js";

const form = find("#ticket");
const fields = form.elements;
const result = find("#ticket-result");
const STEPS = { quantity: "lot_size", display_quantity: "lot_size", price: "tick_size", stop_price: "tick_size" };

let symbol = ""; // that the fields are for
let typedQuantity = false;
let sending = false;

export function chooseSide(side) {
  fields.side.value = side;
  fields.quantity.focus({ preventScroll: true });
  fields.quantity.select();
  draw();
}

/** A quantity that the user typed stays. */
export function fillTicket({ side, price, quantity }) {
  fields.side.value = side;
  fields.price.value = price;
  fields.type.value = fields.type.value.startsWith("stop") ? "stop_limit" : "limit";
  if (!typedQuantity) fields.quantity.value = quantity;
  draw();
  if (matchMedia("(pointer: fine)").matches) chooseSide(side); // on a phone the focus would raise the keyboard
}

function startAfresh({ lot_size, min_quantity }) {
  [symbol, typedQuantity] = [state.symbol, false];
  fields.quantity.value = min_quantity ?? multiply(lot_size, "10");
  fields.price.value = lastPrice() ?? "";
  fields.stop_price.value = fields.display_quantity.value = "";
  write(result, "");
}

/** A disabled field is left out of the order. */
function enableFields() {
  const type = fields.type.value;
  const hasPrice = type.endsWith("limit");
  const rests = hasPrice && ["gtc", "day"].includes(fields.tif.value);
  const uses = {
    price: hasPrice,
    stop_price: type.startsWith("stop"),
    display_quantity: rests,
    post_only: rests && type === "limit",
  };
  for (const [name, used] of Object.entries(uses)) {
    fields[name].disabled = !used;
    fields[name].parentElement.hidden = !used;
  }
}

function readOrder() {
  const given = [...new FormData(form)].map(([name, value]) => [name, value.trim()]).filter(([, value]) => value);
  const { type, post_only, ...order } = Object.fromEntries(given);
  return { symbol, ...(type.endsWith("limit") ? {} : { price: "market" }), ...order, post_only: Boolean(post_only) };
}

function rulesOf({ tick_size, lot_size, min_quantity, max_quantity, allocation }) {
  const rules = [`Tick ${tick_size}`, `lot ${lot_size}`, min_quantity && `min ${grouped(min_quantity)}`];
  return [...rules, max_quantity && `max ${grouped(max_quantity)}`, allocation === "pro_rata" && "pro rata"]
    .filter(Boolean)
    .join(" · ");
}

function drawButton({ side, quantity }) {
  const submit = find("#submit");
  const [demo] = state.terms.demo_accounts;
  if (state.login.account)
    write(submit, `${capitalized(side)} ${isDecimal(quantity) ? grouped(quantity) : ""} ${symbol}`, `wide ${side}`);
  else write(submit, demo ? `Start trading as ${demo}` : "Sign in to trade", "wide");
  submit.formNoValidate = !state.login.account;
  submit.disabled = !state.connected || !symbol || (Boolean(state.login.account) && !state.status.trading);
}

function draw() {
  if (instrument() && symbol !== state.symbol) startAfresh(instrument());
  enableFields();
  const order = readOrder();
  const isMarket = order.price === "market";
  const price = isMarket ? (order.stop_price ?? lastPrice()) : order.price;
  const value = isDecimal(price) && isDecimal(order.quantity) && grouped(multiply(price, order.quantity));
  write(find("#order-value"), value ? `${isMarket ? "about " : ""}${value}` : NONE);
  write(find("#order-position"), grouped(state.account && (state.account.positions[symbol] ?? "0")));
  write(find("#rules"), instrument() ? rulesOf(instrument()) : "");
  drawButton(order);
}

async function submit(event) {
  event.preventDefault();
  if (!state.login.account) return startSignIn();
  if (sending) return;
  sending = true;
  write(result, "Sending…", "wide result");
  const [text, tone] = await call("POST", "/api/orders", readOrder()).then(describeOutcome, (error) => [
    error.message,
    "bad",
  ]);
  sending = false;
  write(result, text, `wide result ${tone}`);
  result.scrollIntoView({ block: "nearest" });
  if (tone !== "bad") fields.client_order_id.value = "";
}

function handleKey(event) {
  if (event.key === "Enter" && event.repeat) event.preventDefault(); // a key that is held must not send a stream of orders
  const [field, sign] = [event.target, { ArrowUp: 1, ArrowDown: -1 }[event.key]];
  const step = instrument()?.[STEPS[field.name]];
  if (!sign || !step) return;
  event.preventDefault();
  const next = add(isDecimal(field.value) ? field.value : "0", step, sign);
  if (next > 0) field.value = next;
  field.dispatchEvent(new Event("input", { bubbles: true }));
}

export function startTicket() {
  onChange(["symbol", "instruments", "status", "login", "account"], draw);
  onChange(["login"], () => write(result, ""));
  fields.quantity.addEventListener("input", () => (typedQuantity = fields.quantity.value !== ""));
  form.addEventListener("input", draw);
  form.addEventListener("keydown", handleKey);
  form.addEventListener("submit", submit);
  draw();
}
