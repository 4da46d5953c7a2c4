// The chart's controls: the candle length, zoom, panning, and the candle under the pointer. plot.js draws.

import { placesOf } from "../decimal.js";
import { button, find, make } from "../dom.js";
import { clock, grouped } from "../format.js";
import { watch } from "../live.js";
import { instrument, onChange, ownOrders, state } from "../state.js";
import { AXIS_WIDTH, plot } from "./plot.js";

const INTERVALS = new Map([
  [1, "1s"],
  [5, "5s"],
  [15, "15s"],
  [60, "1m"],
  [300, "5m"],
  [3600, "1h"],
]);

const canvas = find("#chart canvas");
let pitch = 9; // pixels for each candle
let isZoomed = false; // until then a short history gets wider candles
let lastTime = Infinity; // of the candle at the right edge
let pointer = null; // the place, counted from the left, of the candle that is picked
let drag = null;

const candles = () => state.market?.candles ?? [];
const room = () => Math.max(Math.floor((canvas.clientWidth - AXIS_WIDTH) / pitch) - 1, 1);
const end = () =>
  Math.max(candles().findLastIndex(([time]) => time <= lastTime) + 1, Math.min(room(), candles().length));

function panTo(wanted) {
  const last = Math.max(wanted, room());
  lastTime = last >= candles().length ? Infinity : candles()[last - 1][0];
}

function drawLegend(candle) {
  const [time, ...values] = candle ?? [];
  const tone = Number(values[3]) < Number(values[0]) ? "down" : "up";
  const parts = values.flatMap((value, at) => ["OHLCV"[at], make("b", tone, grouped(value))]);
  find("#legend").replaceChildren(...parts, make("time", "", candle ? clock(time * 1000) : ""));
}

function draw() {
  if (!isZoomed)
    pitch = Math.min(Math.max(Math.floor((canvas.clientWidth - AXIS_WIDTH) / (candles().length + 2)), 8), 20);
  const shown = candles().slice(Math.max(end() - room(), 0), end());
  const blank = room() - shown.length;
  const picked = pointer === null ? -1 : pointer - blank;
  const tick = instrument()?.tick_size ?? "1";
  plot(canvas, {
    candles: shown,
    pitch,
    blank,
    picked,
    tick,
    places: placesOf(tick),
    last: candles().at(-1),
    orders: ownOrders(),
  });
  drawLegend(shown[picked] ?? shown.at(-1));
  find("#chart-empty").hidden = !state.market || shown.length > 0;
}

function drawIntervals() {
  [...INTERVALS.keys()].forEach(
    (seconds, at) => (find("#intervals").children[at].ariaPressed = seconds === state.interval),
  );
  lastTime = Infinity;
}

function zoom(factor) {
  isZoomed = true;
  pitch = Math.min(Math.max(pitch * factor, 2), 40);
}

function step(direction) {
  const wanted = (pointer ?? room()) + direction;
  pointer = Math.min(Math.max(wanted, room() - candles().length, 0), room() - 1);
  if (wanted !== pointer) panTo(end() + direction);
}

const KEYS = {
  ArrowLeft: () => step(-1),
  ArrowRight: () => step(1),
  "+": () => zoom(1.25),
  "-": () => zoom(0.8),
  End: () => panTo(Infinity),
};

const HANDLERS = {
  pointerdown(event) {
    drag = { x: event.offsetX, end: end() };
    pointer = Math.floor(event.offsetX / pitch);
  },
  pointermove(event) {
    if (drag && event.buttons) panTo(drag.end - Math.round((event.offsetX - drag.x) / pitch));
    pointer = Math.floor(event.offsetX / pitch);
  },
  pointerleave: () => (pointer = drag = null),
  blur: () => (pointer = null),
  dblclick: () => panTo(Infinity),
  wheel(event) {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / 500));
  },
  keydown(event) {
    if (!KEYS[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    KEYS[event.key]();
  },
};

function chooseInterval(interval) {
  localStorage.setItem("interval", interval);
  watch({ interval });
}

export function startChart() {
  const remembered = Number(localStorage.getItem("interval"));
  if (INTERVALS.has(remembered)) state.interval = remembered;
  find("#intervals").append(
    ...[...INTERVALS].map(([seconds, label]) => button(label, "", () => chooseInterval(seconds))),
  );
  for (const [type, handle] of Object.entries(HANDLERS)) {
    canvas.addEventListener(type, handle, { passive: false });
    canvas.addEventListener(type, draw, { passive: true });
  }
  onChange(["symbol"], drawIntervals);
  onChange(["market", "account"], draw);
  new ResizeObserver(draw).observe(canvas);
}
