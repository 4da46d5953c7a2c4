// The warning before an order whose price is far from the market, as after a slipped digit.

import { confirmed } from "../confirm.js";
import { grouped } from "../format.js";
import { lastPrice, state } from "../state.js";

const FAR_PERCENT = 10;

function oppositeLevels({ symbol, side }) {
  return state.market?.symbol === symbol ? state.market[side === "buy" ? "asks" : "bids"] : [];
}

/** The worst price in view that a market order would reach. */
function reachOf(order) {
  let left = Number(order.quantity);
  const levels = state.market?.phase === "open" && !order.stop_price && !order.trail ? oppositeLevels(order) : [];
  return (levels.find(([, quantity]) => (left -= quantity) <= 0) ?? levels.at(-1))?.[0];
}

/** What the price is compared with, and its name. */
function referenceOf(order) {
  if (order.stop_price) return [order.stop_price, "its stop price"];
  if (lastPrice(order.symbol)) return [lastPrice(order.symbol), "the last price"];
  return [oppositeLevels(order)[0]?.[0], order.side === "buy" ? "the best offer" : "the best bid"];
}

/** A sentence, or nothing if the order is near the market or there is no market to go by. */
export function distanceWarning(order) {
  const isMarket = order.price === "market";
  const price = isMarket ? reachOf(order) : order.price;
  const [reference, name] = referenceOf(order);
  const percent = Math.round((1000 * (price - reference)) / reference) / 10;
  if (!(price > 0 && reference > 0 && Math.abs(percent) > FAR_PERCENT)) return "";
  const distance = `${grouped(Math.abs(percent))}% ${percent > 0 ? "above" : "below"} ${name} of ${grouped(reference)}`;
  return isMarket ? `It would trade as far as ${grouped(price)}, ${distance}` : `${grouped(price)} is ${distance}`;
}

/** Resolves to whether the order is to be sent. */
export async function isPriceMeant(order) {
  const warning = distanceWarning(order);
  return !warning || confirmed("Far from the market", `${warning}.`, "Send it anyway");
}
