"""The API server: one record, and calls that take time, fail, or take effect after their caller has given up."""

from concurrent.futures import Future
from dataclasses import dataclass

from tradex_persister.replication.arbiter import ArbiterAway


@dataclass(eq=False)
class Call:
    host: object
    work: object  # None once it has taken effect
    is_swap: bool
    future: Future
    due: float
    result: object = None


class Lease:
    def __init__(self, world):
        self.world = world
        self.record = None
        self.calls = []

    def read(self):
        return self.record

    def swap(self, old, new):
        if self.record != old:
            return False
        self.record = new
        self.world.swapped(old, new)
        return True

    def is_swap_pending(self):
        return any(call.is_swap and call.work for call in self.calls)

    def step(self):
        world = self.world
        for call in [call for call in self.calls if call.due <= world.now]:
            is_faulty = call.host.is_cut_from_lease or (world.is_stormy and world.chance.random() < 0.05)
            if is_faulty and not call.future.done():
                call.future.set_exception(ArbiterAway("no answer"))
                if call.is_swap and call.work and world.chance.random() < 0.5:
                    call.due = world.now + world.chance.choice([0.05, 0.5, 3])
                    world.count("swaps that land late")
                    continue
            elif call.work:
                call.result, call.work = call.work(), None
                if not call.future.done():
                    call.due = world.now + world.delay_s()
                    continue
            elif not call.future.done():
                call.future.set_result(call.result)
            self.calls.remove(call)


class LeaseClient:
    """A node's arbiter, and the thread that calls it."""

    def __init__(self, lease, host):
        self.lease, self.host = lease, host
        self.name, self.may_found = host.name, host.name == "a"
        self.read, self.swap = lease.read, lease.swap

    def submit(self, function, *arguments):
        world = self.lease.world
        call = Call(self.host, lambda: function(*arguments), bool(arguments), Future(), world.now + world.delay_s())
        self.lease.calls.append(call)
        self.host.may_crash()
        return call.future
