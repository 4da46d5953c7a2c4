"""Numbers for short names, such as keywords, accounts and symbols, found without the GIL."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcmp, memcpy, memset
from cython.cimports.tradex_core.files.layout import NAME_BYTES

from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.engine.index import Index, hash_text


class Names:
    """Counts names from 1 as they are entered. Place 0 of the slab holds the name that is being looked for."""

    def __init__(self, capacity: int) -> None:
        self.slab = Slab((capacity + 1) * NAME_BYTES)
        self.index = Index(capacity)
        self.count = 0
        self.capacity = capacity

    def find(self, text: cython.Address, length: int) -> int:
        """The name's number, or 0."""
        if length > NAME_BYTES:
            return 0
        wanted = self.slab.start
        memset(wanted, 0, NAME_BYTES)
        memcpy(wanted, text, length)
        self.code = hash_text(wanted, NAME_BYTES, 0)
        number = self.index.first(self.code)
        while number and memcmp(wanted + number * NAME_BYTES, wanted, NAME_BYTES):
            number = self.index.next(number)
        return number

    def enter(self, text: cython.Address, length: int) -> int:
        """The name's number, which may be a new one. 0 if the name is too long or there is no room."""
        number = self.find(text, length)
        if number or length > NAME_BYTES or self.count == self.capacity:
            return number
        self.count += 1
        memcpy(self.slab.start + self.count * NAME_BYTES, text, length)
        self.index.add(self.count, self.code)
        return self.count

    def add(self, name: bytes) -> int:
        return self.enter(name, len(name))

    def name(self, number: int) -> str:
        padded: bytes = self.slab.mapping[number * NAME_BYTES : (number + 1) * NAME_BYTES]
        return padded.rstrip(b"\0").decode("utf-8", "replace")
