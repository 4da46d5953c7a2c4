// Keeps `state.status` and `state.overview` up to date, and sends the operator's actions.

import { call, change } from "../api.js";
import { confirmed } from "../confirm.js";
import { toast } from "../dom.js";
import { capitalized } from "../format.js";
import { changed, state } from "../state.js";

const PAUSE_MS = 1000;
const REST_FACTOR = 4; // an answer that takes long is asked for less often

/** What the overview is to hold besides: `account` for that one's orders, and `funded` for the ranking. */
export const wanted = new URLSearchParams();

/** Each part is asked for by itself, so that the status comes while the OMS is down. */
class Poll {
  round = 0;

  constructor(part, path) {
    Object.assign(this, { part, path });
  }

  /** An answer to an earlier round is dropped. */
  async restart() {
    const round = ++this.round;
    clearTimeout(this.timer);
    if (!state.login.account) return;
    const began = Date.now();
    const answer = await call("GET", this.path()).catch((error) => error);
    if (round !== this.round) return;
    if ([401, 403].includes(answer.status)) return signOut(answer.message);
    const hasFailed = answer instanceof Error;
    state.troubles[this.part] = hasFailed ? answer.message : "";
    if (!hasFailed) state[this.part] = answer;
    changed(this.part, "troubles");
    const rest = hasFailed ? 0 : REST_FACTOR * (Date.now() - began);
    this.timer = setTimeout(() => this.resume(), Math.max(PAUSE_MS, rest));
  }

  resume() {
    if (document.hidden) this.timer = setTimeout(() => this.resume(), PAUSE_MS);
    else this.restart();
  }
}

const polls = [
  new Poll("status", () => "/api/operator/status"),
  new Poll("overview", () => `/api/operator/overview?${wanted}`),
];

export function refresh() {
  for (const poll of polls) poll.restart();
}

export async function signIn(key) {
  try {
    if (!/^[!-~]+$/.test(key)) throw new Error("Key refused"); // no header can hold it
    state.status = await call("GET", "/api/operator/status", undefined, { Authorization: `Bearer ${key}` });
  } catch (error) {
    return state.login.account || signOut(error.message); // a wrong key's answer is slow, and may follow the right one's
  }
  Object.assign(state, { key, login: { account: "operator" }, troubles: {} });
  sessionStorage.setItem("operator_key", key);
  changed("login", "status");
  refresh();
}

export function signOut(error = "") {
  Object.assign(state, { key: "", login: { account: null, error }, status: null, overview: null });
  sessionStorage.removeItem("operator_key");
  changed("login", "status", "overview");
  refresh();
}

/** Throws an Error whose message is fit to show. */
export const send = (kind, terms, key) => change("POST", `/api/operator/${kind}`, terms, key).finally(refresh);

/** `question` is the title, text and button of what is asked first. `done` is said afterwards. */
export async function act(kind, terms, { question, done }) {
  if (question && !(await confirmed(...question))) return;
  toast(
    ...(await send(kind, terms).then(
      () => [done, "good"],
      (error) => [capitalized(error.message), "bad"],
    )),
  );
}
