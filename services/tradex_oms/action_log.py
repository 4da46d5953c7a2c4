"""The log's line for each request of the control socket, but for a query that is answered. No key gets into one."""

import re
import time

from msgspec import UNSET

from tradex_core.runtime.keys import find_account, hash_key
from tradex_core.runtime.logs import log_action
from tradex_oms.actions import Actions, Answer
from tradex_oms.protocol import Action

MAX_CHARACTERS = 240  # of one value
STRANGERS_A_MINUTE = 60  # lines for requests without the operator's key, so that nobody else can fill the log
KEY_LIKE = re.compile(r"sha256:[0-9a-f]+|(?<![A-Za-z0-9])[A-Za-z0-9]{16}(?![A-Za-z0-9])")


class ActionLog:
    def __init__(self, actions: Actions) -> None:
        self.actions = actions
        self.minute = 0
        self.strangers = 0  # in that minute

    def answered(self, action: Action, address: str, answer: Answer) -> None:
        outcome = "refused" if "error" in answer else "repeated" if "repeated" in answer else "done"
        fields = action.details()
        if action.request_id is not UNSET:
            fields["request_id"] = action.request_id
        if "error" in answer:
            fields["cause"] = answer["error"]
        shown = {name: self.without_keys("none" if value is None else str(value)) for name, value in fields.items()}
        log_action(action=action.kind, outcome=outcome, address=address, **shown)

    def unread(self, kind: str, address: str, cause: str, *, is_operator: bool) -> None:
        """A request that is refused before its terms are looked at."""
        if not is_operator:
            minute = int(time.monotonic() // 60)
            self.strangers = self.strangers + 1 if minute == self.minute else 1
            self.minute = minute
            if self.strangers > STRANGERS_A_MINUTE:
                return
            if self.strangers == STRANGERS_A_MINUTE:
                cause = f"No more requests without the operator's key are logged in this minute. {cause}"
        log_action(action=self.without_keys(kind), outcome="refused", address=address, cause=self.without_keys(cause))

    def without_keys(self, text: str) -> str:
        """A key can be typed where a name belongs, and a refusal then quotes it."""
        hidden = KEY_LIKE.sub(lambda word: "[key]" if self.is_secret(word[0]) else word[0], text[: 2 * MAX_CHARACTERS])
        return "".join(each if each.isprintable() else "?" for each in hidden[:MAX_CHARACTERS])

    def is_secret(self, word: str) -> bool:
        key_hash = hash_key(word)
        is_in_use = key_hash == self.actions.operator_hash or find_account(self.actions.segment, key_hash)
        return word.startswith("sha256:") or bool(is_in_use)
