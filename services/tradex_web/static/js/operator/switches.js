// An account's kill switch, as a button that either kills or revives.

import { button, write } from "../dom.js";
import { counted } from "../format.js";
import { act } from "./polling.js";
import { accountOf } from "./rows.js";

function kill(account) {
  const orders = counted(accountOf(account).open_orders, "open order");
  const text = `It has ${orders} to cancel, and its new orders will be rejected. Reviving it brings no order back.`;
  act("kill", { account }, { question: [`Kill ${account}?`, text, "Kill"], done: `Killed ${account}` });
}

export function killSwitch(account, className) {
  const revive = () => act("revive", { account }, { done: `Revived ${account}` });
  const element = button("", className, () => (accountOf(account).killed ? revive() : kill(account)));
  element.dataset.switch = account;
  return element;
}

export const drawKillSwitch = (element) =>
  write(element, accountOf(element.dataset.switch)?.killed ? "Revive" : "Kill");
