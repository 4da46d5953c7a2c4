// The operator's page. It shows nothing, and asks for nothing, until it has the operator's key.

import { find, startCloseButtons, write } from "../dom.js";
import { changed, onChange, state } from "../state.js";
import { startAccounts } from "./accounts.js";
import { startDetails } from "./details.js";
import { startExchange } from "./exchange.js";
import { startMarkets } from "./markets.js";
import { signIn, signOut } from "./polling.js";
import { startRanking } from "./ranking.js";
import { startTransfers } from "./transfers.js";

const gate = find("#gate");

function drawGate() {
  const { account, error = "" } = state.login;
  gate.hidden = Boolean(account);
  find("#operator").hidden = find("#sign-out").hidden = find("#connection").hidden = find("#latency").hidden = !account;
  write(find(".result", gate), error, "result bad");
  if (account) return;
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  gate.elements.key.focus();
}

for (const start of [startExchange, startMarkets, startAccounts, startRanking, startDetails, startTransfers]) start();
startCloseButtons();
onChange(["login"], drawGate);
find("#sign-out").addEventListener("click", () => signOut());
gate.addEventListener("submit", (event) => {
  event.preventDefault();
  signIn(gate.elements.key.value.trim());
  gate.reset();
});
if (sessionStorage.getItem("operator_key")) signIn(sessionStorage.getItem("operator_key"));
else changed("login");
