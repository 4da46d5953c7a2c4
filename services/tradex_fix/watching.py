"""Which descriptors the loop waits for, and whose they are. A turn touches only those of the sessions that it steps."""

import select
from typing import Generic, TypeVar

Owner = TypeVar("Owner")


class Watched(Generic[Owner]):
    def __init__(self) -> None:
        self.poller = select.poll()
        self.owners: dict[int, Owner] = {}
        self.masks: dict[Owner, dict[int, int]] = {}

    def set(self, owner: Owner, masks: dict[int, int]) -> None:
        """A descriptor that one owner has closed may already be another's."""
        before = self.masks.get(owner, {})
        if masks == before and all(self.owners.get(descriptor) is owner for descriptor in masks):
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


def events(reading: bool, writing: bool) -> int:
    return select.POLLIN * reading | select.POLLOUT * writing
