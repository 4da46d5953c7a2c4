// The WebSocket that keeps `state` up to date, and reconnects by itself.

import { changed, state } from "./state.js";

const RETRY_MS = [250, 500, 1000, 2000, 4000];
const SILENCE_MS = 8000; // a status comes every second
const MAX_TRADES = 60;
const MAX_CANDLES = 500;

let socket;
let failures = 0;
let attempt = 0; // to sign in. The answer to a wrong key is slow, and must not undo a later attempt
let silenceTimer;

export function connect() {
  socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/live`);
  socket.onopen = () => {
    if (state.key) signIn(state.key);
    watch();
  };
  socket.onmessage = (event) => {
    restartSilenceTimer();
    applyFrame(JSON.parse(event.data));
  };
  socket.onclose = (event) => reconnect(event.reason);
  restartSilenceTimer();
}

function restartSilenceTimer() {
  clearTimeout(silenceTimer);
  silenceTimer = setTimeout(reconnect, SILENCE_MS, "");
}

function reconnect(reason) {
  clearTimeout(silenceTimer);
  socket.onopen = socket.onmessage = socket.onclose = null;
  socket.close();
  Object.assign(state, { connected: false, trouble: reason });
  changed("status");
  setTimeout(connect, RETRY_MS[Math.min(failures++, RETRY_MS.length - 1)]);
}

function send(message) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

export function watch(choice = {}) {
  Object.assign(state, choice);
  if (state.market?.symbol !== state.symbol) state.market = null;
  if (state.symbol) send({ type: "watch", symbol: state.symbol, interval: state.interval });
  changed("symbol", "market");
}

/** An empty key signs out. */
export function signIn(key) {
  if (key !== state.key) {
    Object.assign(state, { key, login: { account: null }, account: null, money: null });
    sessionStorage.removeItem("key");
    changed("login", "account");
  }
  send({ type: "sign_in", key, attempt: ++attempt });
}

function applyFrame({ instruments, market, ...parts }) {
  if (parts.login?.attempt !== attempt) delete parts.login;
  if (parts.terms) {
    failures = 0;
    state.instruments.clear();
  }
  Object.assign(state, { connected: true, trouble: "" }, parts);
  for (const row of instruments ?? []) state.instruments.set(row.symbol, row);
  if (market?.symbol === state.symbol && market.interval === state.interval) applyMarket(market);
  if (parts.login) applyLogin(parts.login);
  changed(...Object.keys(parts), instruments && "instruments");
}

function applyMarket(market) {
  const known = market.fresh ? { trades: [], candles: [] } : state.market;
  if (!known) return;
  const since = market.candles[0]?.[0] ?? Infinity;
  state.market = {
    ...market,
    trades: [...market.trades.reverse(), ...known.trades].slice(0, MAX_TRADES),
    candles: [...known.candles.filter(([time]) => time < since), ...market.candles].slice(-MAX_CANDLES),
  };
  changed("market");
}

function applyLogin({ account, error }) {
  if (error) state.key = "";
  if (!account) state.account = state.money = null;
  sessionStorage.setItem("key", account ? state.key : "");
  changed("account");
}
