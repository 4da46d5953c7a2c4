// The top bar: the connection's state, the latency, and signing in.

import { button, find, toast, write } from "./dom.js";
import { signIn } from "./live.js";
import { onChange, state } from "./state.js";
import { latencyParts } from "./status.js";

const dialog = find("#sign-in-dialog");
const form = find("form", dialog);

function connection() {
  if (!state.connected) return [state.trouble || "Reconnecting", "bad"];
  const down = Object.keys(state.status.services).filter((name) => !state.status.services[name]);
  if (!state.status.trading) return [`Trading paused: waiting for ${down.join(", ")}`, "bad"];
  if (down.length) return [`Prices may be stale: waiting for ${down.join(", ")}`, "warn"];
  return state.trouble ? [state.trouble, "warn"] : ["Live", "good"];
}

function drawStatus() {
  write(find("#connection"), ...connection());
  document.body.classList.toggle("stale", !state.connected || !state.status.services.feed);
  if (state.status) find("#latency").replaceChildren(...latencyParts(state.status.latency));
}

function drawAccount() {
  const { account } = state.login;
  const [first] = state.terms.demo_accounts;
  write(find("#account-name"), account ?? "");
  find("#account-name").title = account ?? ""; // a long name is cut short
  find("#account-name").hidden = find("#sign-out").hidden = !account;
  find("#sign-in").hidden = Boolean(account);
  find("#quick-sign-in").hidden = Boolean(account) || !first;
  write(find("#quick-sign-in"), `Trade as ${first}`);
}

function drawOutcome() {
  const { account, error = "" } = state.login;
  if (account) dialog.close();
  else if (dialog.open) write(find(".result", dialog), error, "result bad");
  else if (error) toast(`Signed out: ${error}`, "bad");
}

function askForKey() {
  const choice = (name) => button(`Trade as ${name}`, "", () => signIn(`demo:${name}`));
  find("#demo-accounts").replaceChildren(...state.terms.demo_accounts.map(choice));
  write(find(".result", dialog), "");
  dialog.showModal();
}

/** With one click where the demo allows it. */
export function startSignIn() {
  const [first] = state.terms.demo_accounts;
  if (first) signIn(`demo:${first}`);
  else askForKey();
}

export function startHeader() {
  onChange(["status"], drawStatus);
  onChange(["login", "terms"], drawAccount);
  onChange(["login"], drawOutcome);
  find("#sign-in").addEventListener("click", askForKey);
  find("#quick-sign-in").addEventListener("click", startSignIn);
  find("#sign-out").addEventListener("click", () => signIn(""));
  dialog.addEventListener("close", () => form.reset());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    signIn(form.elements.key.value.trim());
  });
}
