"""Each service as its `service.py` starts it, with its threads as `parts` that take a step when told to."""

from functools import partial

from tests.simulation.machine import cut_off
from tests.support.stepped import Door, HeldCheckpoints
from tradex_core.desk.invariants import check_store
from tradex_core.engine.invariants import check_books
from tradex_core.records import Extension
from tradex_matcher.matcher import Matcher
from tradex_oms.days import Days
from tradex_oms.oms import Oms
from tradex_oms.operator import Operator
from tradex_persister import opening
from tradex_persister.writer import Writer

NAMED_EXTENSION_BYTES = Extension.unnamed.offset + 8  # as in a release that has given more of them a meaning


class Process:
    can_die_within_step = False

    def __init__(self, world, name, segment):
        self.world, self.name, self.segment = world, name, segment
        self.parts = []
        self.is_alive = True

    def kill(self):
        self.is_alive = False

    def check_invariants(self):
        """Between two of its steps."""


class Persister(Process):
    def __init__(self, world, name):
        segment, end = opening.open_exchange(world.settings)
        super().__init__(world, name, segment)
        world.checks.journal_opened(segment, end)
        self.writer = Writer(segment, world.settings, end)
        self.parts = [self.writer, self.writer.syncer]


class Replaying(Process):
    """A service that acts only through the segment and its snapshots."""

    can_die_within_step = True

    def adopt(self, loop, publishers):
        loop.checkpoints = HeldCheckpoints(loop.checkpoints)
        self.loop, self.publishers, self.parts = loop, publishers, [loop, loop.checkpoints]
        for publisher in publishers:
            publisher.on_stall = partial(self.world.stall, self)

    def die_within_step(self):
        cut_off(self.segment)
        for publisher in self.publishers:
            publisher.on_stall = self.empty_rings

    def empty_rings(self):
        """So that what is left of it never waits. Marks beyond the head would let a write overrun its ring."""
        for ring in self.segment.streams:
            ring.marks.written = ring.marks.consumed = ring.marks.head


class MatcherProcess(Replaying):
    def __init__(self, world, name, segment):
        super().__init__(world, name, segment)
        matcher = Matcher(segment, world.directory, int(name.partition("-")[2]))
        self.adopt(matcher, [matcher.events])

    def check_invariants(self):
        check_books(self.loop.engine.books)


class OmsProcess(Replaying):
    def __init__(self, world, name, segment):
        super().__init__(world, name, segment)
        oms = Oms(segment, world.settings)
        oms.desk.intake.named_extension_bytes = NAMED_EXTENSION_BYTES
        self.adopt(oms, [oms.commands, oms.reports])
        self.operator = Operator(oms, pause=self.pause)
        self.days = Days(self.operator, world.settings)

    def check_invariants(self):
        check_store(self.loop.store)

    def pause(self, _seconds):
        self.world.turn()
        if not self.is_alive:
            raise Killed


class GatewayProcess(Process):
    def __init__(self, world, name, segment):
        super().__init__(world, name, segment)
        self.door = Door(segment, world.settings)
        self.parts = [self.door.gateway, self.door]

    def kill(self):
        super().kill()
        self.door.close()


class Killed(Exception):
    """Unwinds the operator's thread when its process has ended."""


def start(world, name):
    """None if the service would still be waiting."""
    if name == "persister":
        return Persister(world, name)
    segment = world.directory.find_segment(world.settings)
    if not segment or (name == "gateway" and segment.header.accounts < 0):
        return None
    return {"oms": OmsProcess, "gateway": GatewayProcess}.get(name, MatcherProcess)(world, name, segment)
