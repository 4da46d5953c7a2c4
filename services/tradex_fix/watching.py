"""Which descriptors the loop waits for, and whose they are. A turn touches only those of the sessions that it steps."""

from __future__ import annotations

import select

import cython

if not cython.compiled:
    from tradex_fix.account_session import AccountSession

POLLIN = select.POLLIN
POLLOUT = select.POLLOUT


class Watched:
    def __init__(self) -> None:
        self.poller = select.poll()
        self.owners: dict[int, AccountSession] = {}
        self.masks: dict[AccountSession, dict[int, int]] = {}

    def set(self, owner: AccountSession, masks: dict[int, int]) -> None:
        """A descriptor that one owner has closed may already be another's."""
        before = self.masks.get(owner, {})
        if masks == before and self.owns_all(owner, masks):
            return
        for descriptor in before.keys() - masks.keys():
            if self.owners.get(descriptor) is owner:
                del self.owners[descriptor]
                self.poller.unregister(descriptor)
        for descriptor, mask in masks.items():
            self.owners[descriptor] = owner
            self.poller.register(descriptor, mask)
        if masks:
            self.masks[owner] = masks
        else:
            self.masks.pop(owner, None)

    def owns_all(self, owner: AccountSession, masks: dict[int, int]) -> bool:
        for descriptor in masks:  # noqa: SIM110
            if self.owners.get(descriptor) is not owner:
                return False
        return True


def events(reading: bool, writing: bool) -> int:
    return POLLIN * reading | POLLOUT * writing
