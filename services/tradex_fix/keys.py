"""Whose a key is, by the hashes that the OMS publishes."""

import hmac

from tradex_core.runtime.keys import OPERATOR, find_account, hash_key
from tradex_core.streams.segment import Segment
from tradex_fix.codec import Message
from tradex_fix.layout import Tag

EVERY_ACCOUNT = 0  # the operator's number


def key_of(logon: Message) -> str:
    """FIX 4.2 has no Password. A key that was read from a file often ends in a newline."""
    return (logon.get(Tag.PASSWORD) or logon.get(Tag.RAW_DATA)).strip()


class Keys:
    def __init__(self, segment: Segment) -> None:
        self.segment = segment

    def find_name(self, key: str) -> str:
        """Empty if the key is nobody's."""
        number = find_account(self.segment, hash_key(key))
        return self.name_of(number) if number or self.opens(EVERY_ACCOUNT, key) else ""

    def number_of(self, name: str) -> int:
        keys = self.segment.keys[: self.segment.header.accounts]
        return EVERY_ACCOUNT if name == OPERATOR else [key.name for key in keys].index(name.encode()) + 1

    def name_of(self, number: int) -> str:
        return str(self.segment.keys[number - 1].name.decode()) if number else OPERATOR

    def opens(self, number: int, key: str) -> bool:
        holder = self.segment.keys[number - 1] if number else self.segment.operator_key
        return hmac.compare_digest(holder.key_hash, hash_key(key))
