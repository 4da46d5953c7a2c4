"""One run of two machines and a Lease, or an operator. Things go wrong, and then the pair must be whole again."""

import random
from collections import Counter
from unittest.mock import patch

import msgspec

from tests.simulation.checks import Broken
from tests.simulation.machine import START_NS, Machine
from tests.simulation.pair import faults, operator
from tests.simulation.pair.checks import WHOLE_AGAIN, Checks
from tests.simulation.pair.host import Host
from tests.simulation.pair.lease import Lease
from tests.simulation.pair.network import Network
from tests.simulation.treasurer import Treasurer
from tests.support.traffic import write_instruments
from tradex_core.journal.layout import HEADER_BYTES, MAX_BATCH_BYTES
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.standing import read_standing
from tradex_persister.replication.following import Following
from tradex_persister.replication.leading import Leading

STORMY_TURNS = 500
SETTLING_TURNS = 800
PATIENCE_TURNS = 300  # of the operator, before giving up acknowledged orders


def choose_settings(folder, chance):
    groups = chance.choice([1, 1, 2])
    return Settings(
        shared_memory=str(folder),
        instruments=write_instruments(folder / "instruments.csv", groups),
        groups=groups,
        capacity=15,
        max_symbols=8,
        max_accounts=4,
        durability=chance.choice(["sync", "async"]),
        sync_interval_ms=chance.choice([100, 2000]),
        ring_records=256,
        journal_file_bytes=HEADER_BYTES + MAX_BATCH_BYTES + chance.choice([10_000, 40_000]),
        journal_keep_files=chance.choice([0, 1]),
        snapshot_commands=chance.choice([20, 60]),
        failover_s=0.6,
    )


class World:
    def __init__(self, seed, folder, log=None):
        self.chance, self.folder, self.log = random.Random(seed), folder, log
        settings = choose_settings(folder, self.chance)
        self.lease = Lease(self) if self.chance.random() < 0.8 else None
        self.network = Network(self)
        self.hosts = [Host(self, name, msgspec.structs.replace(settings, data=str(folder / name))) for name in "ab"]
        if not self.lease:
            self.hosts[1].follow(self.hosts[0])
        self.host = None  # whose code is running
        self.machine, self.checks = Machine(), Checks(self)
        self.tainted = set()  # the hosts that may lack something acknowledged
        self.timers = []
        self.tally = Counter()
        self.treasurer = Treasurer(self.chance, self.tally)
        self.fault_rate = self.chance.choice([0.01, 0.015, 0.03])
        self.turns = 0

    def run(self):
        """Raises if the promise is broken. Returns a digest of the journal."""
        with (
            self.machine.running(self.chance, self.fsync, self.msync),
            patch("os.fdatasync", self.fsync),
            patch("tradex_persister.opening.boot_id", lambda: f"boot {self.host.boots}"),
        ):
            try:
                self.note(self.hosts[0].settings, "with a Lease" if self.lease else "with an operator")
                while self.is_stormy or not (pair := self.settled_pair()):
                    self.turn()
                return self.checks.conclude(*pair)
            finally:
                for host in self.hosts:
                    host.kill_all()
                    host.disk.close()

    def fsync(self, file):
        if self.host:
            self.host.may_crash()
            self.host.disk.fsync(file)
            self.host.may_crash()

    def msync(self, start, size):
        self.host.disk.msync(start, size)
        return 0

    @property
    def now(self):
        return (self.machine.now_ns.value - START_NS) / 1e9

    @property
    def is_stormy(self):
        return self.turns < STORMY_TURNS

    def other(self, host):
        return self.hosts[host is self.hosts[0]]

    def delay_s(self):
        return self.chance.choice([0, 0, 0, 0.03, 0.03, 0.1]) if self.is_stormy else 0

    def later(self, delay_s, action):
        self.timers.append((self.now + delay_s, action))

    def turn(self):
        chance = self.chance
        self.turns += 1
        self.machine.now_ns.value += int(chance.random() * 6e7)
        if self.turns > STORMY_TURNS + SETTLING_TURNS:
            troubles = [host.node and f"{host.node.phase.role}: {host.node.phase.trouble}" for host in self.hosts]
            raise Broken(WHOLE_AGAIN, f"the pair never settled: {troubles}")
        for timer in [timer for timer in self.timers if timer[0] <= self.now]:
            self.timers.remove(timer)
            timer[1]()
        if self.is_stormy:
            self.storm()
        elif self.turns == STORMY_TURNS + PATIENCE_TURNS and not self.leader():
            operator.accept_loss(self)
        if self.lease:
            self.lease.step()
        elif chance.random() < 0.03:
            operator.decide(self, chance.choice(self.hosts))
        for host in chance.sample(self.hosts, 2):
            if host.is_running:
                host.step()
            if host in self.tainted and self.is_whole(host):
                self.tainted.remove(host)
        if self.checks.may_lose and not self.tainted and (primary := self.leader()):
            self.checks.may_lose = primary.phase(Leading).epoch != self.checks.epoch or not self.is_covered(primary)

    def storm(self):
        chance = self.chance
        host = chance.choice(self.hosts)
        if chance.random() < self.fault_rate:
            (fault,) = chance.choices(list(faults.FAULTS), faults.FAULTS.values())
            self.strike(fault, host)
        elif chance.random() < self.fault_rate * 3 and (step := host.step_of_takeover()):
            self.count(f"crashes {step}")
            self.strike(chance.choice(faults.CRASHES), host)
        elif host.is_running and chance.random() < 0.6:
            host.trade()

    def strike(self, fault, host):
        self.count(fault.__name__.replace("_", " "), host.name)
        fault(self, host)

    def crashed(self, host):
        self.count("crashes within a step", host.name)
        self.strike(self.chance.choice([faults.kill_replication, faults.lose_power]), host)

    def swapped(self, old, new):
        """The moment after a swap is the worst for a fault, so one often comes then."""
        self.note("the Lease has", new)
        self.tally["takeovers"] += bool(old and old.primary != new.primary)
        if self.is_stormy and self.chance.random() < 0.15:
            host = next(host for host in self.hosts if new.primary.startswith(host.name))
            self.strike(self.chance.choice([faults.replace_pod, faults.cut_off]), host)

    def is_whole(self, host):
        """Whether a machine that lost writes has made up for them."""
        following = host.phase(Following)
        return bool(host.phase(Leading) or (following and following.receiver and following.is_in_sync()))

    def is_covered(self, host):
        """Whether the other machine has all that was acknowledged, and may go on with it."""
        other = self.other(host)
        standings = [read_standing(each.directory) for each in self.hosts]
        if other in self.tainted or not all(standings) or (self.lease and self.lease.is_swap_pending()):
            return False
        records = [self.lease.record] if self.lease else [standing.record for standing in standings]
        names = {standing.name for standing in standings}
        is_sure = self.lease or not (following := other.phase(Following)) or following.is_in_sync()
        is_sure = is_sure and (self.lease or other.node)
        is_in_sync = all(record and {record.primary, record.standby} == names for record in records)
        return bool(is_in_sync and is_sure and not standings[self.hosts.index(other)].may_lack_records)

    def may_have_lost(self, host):
        self.checks.may_lose = self.checks.may_lose or not self.is_covered(host)
        self.tainted.add(host)

    def leader(self):
        return next((host for host in self.hosts if host.phase(Leading) and host.segment), None)

    def settled_pair(self):
        """The primary and its standby, once they are in sync and have nothing more to do."""
        primary = self.leader()
        standby = primary and self.other(primary)
        following = standby and standby.phase(Following)
        if self.timers or not following or not following.receiver or not following.is_in_sync():
            return None
        oms = primary.processes.get("oms")
        marks = [ring.marks for ring in primary.segment.streams]
        is_idle = oms and oms.loop.is_open and not primary.door.unconfirmed and not primary.segment.is_replaced()
        is_idle = is_idle and self.treasurer.resend_all(oms.loop) and marks[0].consumed == marks[0].head
        heads = [each.head for each in marks]
        is_copied = heads == [each.released for each in marks] == following.journal.positions
        is_read = is_copied and heads == [reader.position for reader in self.checks.readers[primary]]
        return (primary, standby) if is_idle and is_read and primary.node.record == standby.node.record else None

    def count(self, what, *more):
        self.tally[what] += 1
        self.note(what, *more)

    def note(self, *what):
        if self.log:
            self.log(f"turn {self.turns}, {self.now:.2f} s:", *what)
