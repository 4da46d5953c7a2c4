// The depth ladder. A click on a level fills the ticket with an order that would take it.

import { add, subtract } from "../decimal.js";
import { button, find, make, roveWithArrows, syncList, writeCells } from "../dom.js";
import { brief, grouped } from "../format.js";
import { onChange, ownOrders, state } from "../state.js";
import { AUCTIONS } from "./outcome.js";
import { fillTicket } from "./ticket.js";

const asks = find("#asks");
const bids = find("#bids");

/** As many whole rows as fit, each with the quantity up to it. */
function levelsOf(side = []) {
  const room = Math.floor(bids.clientHeight / find(".level.heading").clientHeight) || 0;
  let total = "0";
  return side
    .slice(0, room)
    .map(([price, quantity, orders]) => ({ price, quantity, orders, total: (total = add(total, quantity)) }));
}

function drawSide(container, levels, side, deepest) {
  const mine = new Set(
    ownOrders()
      .filter((order) => order.side === side && !order.stop_price && !AUCTIONS[order.tif])
      .map((order) => Number(order.price)),
  );
  const taker = side === "buy" ? "sell" : "buy";
  syncList(container, levels, {
    key: (_, at) => at,
    create: () =>
      button("", `level ${side}`, ({ currentTarget }) => fillTicket({ ...currentTarget.dataset, side: taker })),
    update(row, { price, quantity, orders, total }) {
      writeCells(row, [grouped(price), brief(quantity), brief(total)], "span");
      Object.assign(row.dataset, { price, quantity: total });
      row.style.setProperty("--share", `${(100 * total) / deepest}%`);
      row.classList.toggle("mine", mine.has(Number(price)));
      row.title = `${orders} ${orders === 1 ? "order" : "orders"}${mine.has(Number(price)) ? ", with yours" : ""}`;
      row.tabIndex = price === levels[0].price ? 0 : -1;
    },
  });
}

function drawMiddle({ phase, last_price, indicative_price, asks: [ask], bids: [bid], trades: [trade] }) {
  const [price, label, note] =
    phase === "open"
      ? [last_price, "Spread ", ask && bid ? grouped(subtract(ask[0], bid[0])) : ""]
      : [indicative_price ?? last_price, "", indicative_price ? "Indicative" : "Last"];
  const tone = phase === "open" ? (trade?.aggressor ?? "") : "warn";
  find("#spread").replaceChildren(
    make("b", tone, grouped(price)),
    make("span", "muted", make("span", "hint", note && label), note),
  );
}

function draw() {
  const [selling, buying] = [levelsOf(state.market?.asks), levelsOf(state.market?.bids)];
  const deepest = Math.max(selling.at(-1)?.total ?? 0, buying.at(-1)?.total ?? 0);
  drawSide(asks, selling, "sell", deepest);
  drawSide(bids, buying, "buy", deepest);
  find("#ladder").style.visibility = state.market ? "" : "hidden";
  if (state.market) drawMiddle(state.market);
}

export function startLadder() {
  onChange(["market", "account"], draw);
  new ResizeObserver(draw).observe(bids);
  roveWithArrows(find("#ladder"), () => [...[...asks.children].reverse(), ...bids.children]);
}
