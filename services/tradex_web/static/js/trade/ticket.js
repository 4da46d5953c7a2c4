// The order ticket. It only reads the numbers: the exchange judges the order, and its reason is shown.

import { NoAnswer, change, newIdempotencyKey } from "../api.js";
import { add, isDecimal, multiply } from "../decimal.js";
import { find, write } from "../dom.js";
import { NONE, capitalized, clock, grouped } from "../format.js";
import { startSignIn } from "../header.js";
import { instrument, lastPrice, onChange, state } from "../state.js";
import { distanceWarning, isPriceMeant } from "./distance.js";
import { balanceText } from "./holdings.js";
import { STEPS, UNCLEAR, drawReading, readNumber, readNumbers } from "./numbers.js";
import { AUCTIONS, describeOutcome } from "./outcome.js";

const form = find("#ticket");
const fields = form.elements;
const result = find("#ticket-result");

let symbol = ""; // that the fields are for
let typedQuantity = false;
let sending = false;
let unanswered = null; // the last order with its key, while it may or may not have been carried out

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
  const [kind] = fields.type.value.split("_");
  fields.type.value = ["stop", "trailing"].includes(kind) ? `${kind}_limit` : "limit";
  if (!typedQuantity) fields.quantity.value = quantity;
  draw();
  if (matchMedia("(pointer: fine)").matches) chooseSide(side); // on a phone the focus would raise the keyboard
}

function resetFields({ lot_size, min_quantity }) {
  symbol = state.symbol;
  typedQuantity = false;
  fields.quantity.value = min_quantity ?? multiply(lot_size, "10");
  fields.price.value = lastPrice() ?? "";
  fields.stop_price.value = fields.trail.value = fields.display_quantity.value = "";
  write(result, "");
}

/** A disabled field is left out of the order. */
function enableFields() {
  const type = fields.type.value;
  const hasPrice = type.endsWith("limit");
  const rests = hasPrice && ["gtc", "day", "gtd"].includes(fields.tif.value);
  const uses = {
    price: hasPrice,
    stop_price: type.startsWith("stop"),
    trail: type.startsWith("trailing"),
    expire_time: fields.tif.value === "gtd",
    display_quantity: rests,
    post_only: rests && type === "limit",
  };
  for (const [name, used] of Object.entries(uses)) {
    fields[name].disabled = !used;
    fields[name].parentElement.hidden = !used;
  }
}

/** The `order`, which is not to be sent while there is a `question` about one of its numbers. */
function readTicket() {
  const given = [...new FormData(form)].map(([name, value]) => [name, value.trim()]);
  const { type, post_only, ...terms } = Object.fromEntries(given.filter(([name, value]) => value && !STEPS[name]));
  const { values, question } = readNumbers(form, instrument());
  const price = type.endsWith("limit") ? {} : { price: "market" };
  if (terms.expire_time) terms.expire_time = new Date(terms.expire_time).toJSON() ?? terms.expire_time;
  return { order: { symbol, ...price, ...terms, ...values, post_only: Boolean(post_only) }, question };
}

function summaryOf({ side, quantity, price, stop_price, trail, display_quantity, tif, expire_time }) {
  if (!quantity || !price) return "";
  return [
    `${capitalized(side)} ${grouped(quantity)} at ${grouped(price)}`,
    stop_price && `stop ${grouped(stop_price)}`,
    trail && `trail ${grouped(trail)}`,
    display_quantity && `shows ${grouped(display_quantity)}`,
    AUCTIONS[tif] && `in ${AUCTIONS[tif]}`,
    Date.parse(expire_time) && `until ${clock(Date.parse(expire_time))}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function rulesOf({ tick_size, lot_size, min_quantity, max_quantity, allocation, volatility_percent, ...fees }) {
  const { maker_fee_bps: maker, taker_fee_bps: taker } = fees;
  return [
    `Tick ${tick_size}`,
    `lot ${lot_size}`,
    min_quantity && `min ${grouped(min_quantity)}`,
    max_quantity && `max ${grouped(max_quantity)}`,
    allocation === "pro_rata" && "pro rata",
    volatility_percent && `auction after a move of ${volatility_percent}%`,
    (Number(maker) || Number(taker)) && `maker's fee ${maker} bps · taker's ${taker} bps`,
  ]
    .filter(Boolean)
    .join(" · ");
}

/** Of the asset that the order would give up. */
function availableText(side) {
  const asset = instrument()?.[side === "buy" ? "quote" : "base"];
  if (!asset || !state.money) return NONE;
  return `${balanceText(asset, state.money.balances[asset]?.available ?? "0")} ${asset}`;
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
  if (instrument() && symbol !== state.symbol) resetFields(instrument());
  enableFields();
  const { order, question } = readTicket();
  drawReading(find("#ticket-reading"), summaryOf(order), question);
  const isMarket = order.price === "market";
  const price = isMarket ? (order.stop_price ?? lastPrice()) : order.price;
  const value = isDecimal(price) && isDecimal(order.quantity) && grouped(multiply(price, order.quantity));
  write(find("#order-value"), value ? `${isMarket ? "about " : ""}${value}` : NONE);
  write(find("#order-position"), grouped(state.account && (state.account.positions[symbol] ?? "0")));
  write(find("#order-available"), availableText(order.side));
  write(find("#ticket-warning"), question ? "" : distanceWarning(order));
  write(find("#rules"), instrument() ? rulesOf(instrument()) : "");
  drawButton(order);
}

/** The same order again, after no answer, is a repeat and not a second order. Resolves to a text and a tone. */
async function place(order) {
  const request = JSON.stringify([state.login.account, order]);
  const isRepeat = unanswered?.request === request;
  const key = isRepeat ? unanswered.key : newIdempotencyKey();
  try {
    const [text, tone] = describeOutcome(await change("POST", "/api/orders", order, key));
    unanswered = null;
    return [isRepeat ? `The earlier order, placed once: ${text}` : text, tone];
  } catch (error) {
    const isInDoubt = error instanceof NoAnswer || (isRepeat && error.status !== 410);
    unanswered = isInDoubt ? { request, key } : null;
    return [isInDoubt ? `${error.message}. Send it again unchanged: it is placed only once` : error.message, "bad"];
  }
}

async function submit(event) {
  event.preventDefault();
  if (!state.login.account) return startSignIn();
  if (sending) return;
  const { order, question } = readTicket();
  if (question) {
    write(result, UNCLEAR, "wide result warn");
    return question.field.focus();
  }
  if (!(await isPriceMeant(order))) return;
  sending = true;
  write(result, "Sending…", "wide result");
  const [text, tone] = await place(order);
  sending = false;
  write(result, text, `wide result ${tone}`);
  result.scrollIntoView({ block: "nearest" });
  if (tone !== "bad") fields.client_order_id.value = "";
}

function handleKey(event) {
  if (event.key === "Enter" && event.repeat) event.preventDefault(); // a key that is held must not send a stream of orders
  const field = event.target;
  const sign = { ArrowUp: 1, ArrowDown: -1 }[event.key];
  const step = instrument()?.[STEPS[field.name]];
  if (!sign || !step) return;
  event.preventDefault();
  const { value } = readNumber(field.value.trim() || "0", step);
  if (!value) return;
  const next = add(value, step, sign);
  if (next > 0) field.value = next;
  field.dispatchEvent(new Event("input", { bubbles: true }));
}

export function startTicket() {
  onChange(["symbol", "instruments", "status", "login", "account", "money", "market"], draw);
  onChange(["login"], () => write(result, ""));
  fields.quantity.addEventListener("input", () => (typedQuantity = fields.quantity.value !== ""));
  form.addEventListener("input", draw);
  form.addEventListener("input", () => result.textContent === UNCLEAR && write(result, ""));
  form.addEventListener("keydown", handleKey);
  form.addEventListener("submit", submit);
  draw();
}
