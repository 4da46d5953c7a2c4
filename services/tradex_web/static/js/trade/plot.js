// Draws candles, volume and the account's orders on a canvas. A candle is [time, open, high, low, close, volume].

import { clock, grouped } from "../format.js";

export const AXIS_WIDTH = 74;
const TOP = 30;
const BOTTOM = 22;
const VOLUME_SHARE = 0.17;
const LINE_SPACING = 48;
const LABEL_SPACING = 130;

const style = getComputedStyle(document.documentElement);
const color = (name) => style.getPropertyValue(`--${name}`);
const colorOf = ([, open, , , close]) => color(Number(close) < Number(open) ? "red" : "green");

export function plot(canvas, view) {
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) });
  if (!view.candles.length || !width) return;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: `11px ${style.fontFamily}`, textBaseline: "middle" });
  const frame = frameOf(view, width, height);
  for (const layer of [drawPrices, drawTimes, drawCandles, drawMarks]) layer(pen, frame, view);
}

function frameOf({ candles, pitch, blank, tick }, width, height) {
  const highest = Math.max(...candles.map((candle) => candle[2]));
  const lowest = Math.min(...candles.map((candle) => candle[3]));
  const margin = Math.max((highest - lowest) * 0.06, tick * 2, highest * 1e-12);
  const [high, low] = [highest + margin, lowest - margin];
  const floor = height - BOTTOM;
  const volumeHeight = floor * VOLUME_SHARE;
  const priceHeight = floor - volumeHeight - TOP - 6;
  const x = (at) => Math.floor((blank + at + 0.5) * pitch);
  const y = (price) => Math.round(TOP + ((high - price) / (high - low)) * priceHeight);
  return { high, low, floor, right: width - AXIS_WIDTH, volumeHeight, priceHeight, x, y };
}

function box(pen, fill, ...place) {
  pen.fillStyle = fill;
  pen.fillRect(...place);
}

function label(pen, fill, text, x, y, align = "left") {
  Object.assign(pen, { fillStyle: fill, textAlign: align });
  pen.fillText(text, x, y, AXIS_WIDTH * (align === "left" ? 0.88 : 2));
}

function drawPrices(pen, { high, low, right, priceHeight, y }, { tick, places, last }) {
  const least = Math.max(((high - low) * LINE_SPACING) / Math.max(priceHeight, LINE_SPACING), tick);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
  for (let line = Math.max(Math.ceil(low / step), 0); line * step <= high; line++) {
    box(pen, color("raised"), 0, y(line * step), right, 1);
    if (Math.abs(y(line * step) - y(last[4])) < 15) continue; // the last price's tag is there
    label(pen, color("muted"), grouped((line * step).toFixed(places)), right + 6, y(line * step));
  }
}

function drawTimes(pen, { floor, x }, { candles, pitch }) {
  box(pen, color("line"), 0, floor, x(candles.length), 1);
  const every = Math.ceil(LABEL_SPACING / pitch);
  for (let at = candles.length - Math.min(Math.ceil(every / 3), candles.length); at >= 0 && x(at) > 40; at -= every) {
    box(pen, color("raised"), x(at), TOP, 1, floor - TOP);
    label(pen, color("muted"), clock(candles[at][0] * 1000), x(at), floor + BOTTOM / 2, "center");
  }
}

function drawCandles(pen, { floor, volumeHeight, x, y }, { candles, pitch, picked }) {
  const half = Math.max(Math.floor(pitch * 0.36), 0);
  const most = Math.max(...candles.map((candle) => candle[5]));
  if (candles[picked]) box(pen, color("line"), x(picked) - half - 1, TOP, 2 * half + 3, floor - TOP);
  candles.forEach((candle, at) => {
    const [open, high, low, close] = candle.slice(1, 5).map(y);
    const fill = colorOf(candle);
    const bar = Math.ceil((candle[5] / most) * volumeHeight);
    box(pen, fill, x(at), high, 1, low - high);
    box(pen, fill, x(at) - half, Math.min(open, close), 2 * half + 1, Math.abs(open - close) || 1);
    box(pen, `${fill}55`, x(at) - half, floor - bar, 2 * half + 1, bar);
  });
}

function drawMarks(pen, { high, low, right, y }, { last, orders }) {
  const marks = orders.map((order) => [
    order.stop_price ?? order.price,
    color("blue"),
    `${order.side} ${grouped(order.remaining)}`,
  ]);
  for (const [price, fill, note] of [...marks, [last[4], colorOf(last), ""]]) {
    if (price < low || price > high) continue;
    for (let x = 0; x < right; x += 6) box(pen, `${fill}99`, x, y(price), 3, 1);
    box(pen, fill, right, y(price) - 9, AXIS_WIDTH - 4, 18);
    label(pen, color("page"), grouped(price), right + 6, y(price) + 1);
    label(pen, fill, note, 12, y(price) - 8);
  }
}
