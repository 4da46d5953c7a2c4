"""One run: the real services take steps in an order that the seed picks, things go wrong, and then all must settle."""

import errno
import random
from collections import Counter
from contextlib import suppress
from unittest.mock import patch

import msgspec

from tests.simulation import faults, people, processes
from tests.simulation.checks import BOUNDED, DETERMINISTIC, Broken, Checks
from tests.simulation.disk import Disk
from tests.simulation.machine import Machine
from tests.simulation.older import older_release
from tests.simulation.treasurer import Treasurer
from tests.support.invariants import check_at_rest
from tests.support.traffic import write_instruments
from tradex_client import dialler
from tradex_core.engine.invariants import BrokenInvariant
from tradex_core.errors import TradexError
from tradex_core.journal.layout import HEADER_BYTES, MAX_BATCH_BYTES, Stream
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.keys import FIRST_ACCOUNTS, ensure_keys
from tradex_core.runtime.settings import Settings
from tradex_oms.opening import open_for_trading
from tradex_persister.retention import remove_old_files

SETTLING_TURNS = 3000


def choose_settings(folder, chance):
    groups = chance.choice([1, 2, 2, 3])
    return Settings(
        data=str(folder / "data"),
        shared_memory=str(folder),
        instruments=write_instruments(folder / "instruments.csv", groups),
        groups=groups,
        capacity=chance.choice([6, 15, 1000]),
        max_symbols=8,
        max_accounts=4,
        account_share=chance.choice([16, 256]),
        max_connections=chance.choice([6, 32]),
        durability=chance.choice(["sync", "async"]),
        sync_interval_ms=chance.choice([1, 20, 100]),
        ring_records=chance.choice([64, 64, 128, 1024]),
        journal_file_bytes=HEADER_BYTES + MAX_BATCH_BYTES + chance.choice([3000, 10_000, 60_000]),
        journal_keep_files=chance.choice([0, 1, 1, 3]),
        snapshot_commands=chance.choice([10, 10, 40, 200]),
    )


class World:
    def __init__(self, seed, folder, log=None):
        self.chance, self.folder, self.log = random.Random(seed), folder, log
        self.settings = choose_settings(folder, self.chance)
        self.directory = DataDirectory(self.settings.data)
        self.directory.create()
        self.machine, self.disk, self.checks = Machine(), Disk(self.directory, self.chance), Checks(self)
        self.matchers = [f"matcher-{group}" for group in range(self.settings.groups)]
        self.names = ["persister", "oms", "gateway", *self.matchers]
        self.processes, self.traders, self.subscribers = {}, [], []
        self.stepping = []  # the parts that are within a step, outermost first, each with its process
        self.slow = {}  # the names that seldom get a turn for now, and how seldom
        self.damaged = set()  # the inodes of snapshots
        self.tally = Counter()
        self.treasurer = Treasurer(self.chance, self.tally)
        self.stormy_turns = self.chance.choice([400, 500, 600, 1500])
        self.fault_rate = self.chance.choice([0.005, 0.01, 0.02])
        self.upgrade_turn = self.chance.choice([0, 0, self.chance.randrange(self.stormy_turns)])  # 0: no older release
        self.older = None
        self.turns = self.quiet_turns = 0
        self.is_operating = self.is_sync_failing = False
        self.failure = None  # of code that C called, which cannot raise through it

    def run(self):
        """Raises if a promise is broken. Returns a digest of the journal."""
        on_cut, on_msync = lambda: self.guarded(self.cut), lambda *range_: self.guarded(self.msync, *range_)
        with self.machine.running(self.chance, self.disk.fsync, on_msync, on_cut):
            try:
                with patch.object(dialler, "socket", people.paired_sockets(self)):
                    return self.live()
            except BrokenInvariant as error:  # the state is not the one that its commands make
                raise Broken(DETERMINISTIC, error) from error
            finally:
                self.tear_down()

    def live(self):
        self.note(self.settings)
        self.older = older_release() if self.upgrade_turn else None
        keys = ensure_keys(self.settings, is_new=True)
        accounts = [1, 2, *(self.chance.randint(1, 2) for _ in range(self.chance.randrange(3)))]
        self.traders = [people.Trader(self, account, keys[FIRST_ACCOUNTS[account - 1]]) for account in accounts]
        self.hurrier = people.Hurrier(self, keys["bob"])
        self.subscribers = [people.Subscriber(self, Stream.EVENTS + group) for group in range(self.settings.groups)]
        self.start("persister")
        self.settle()
        while not self.treasurer.resend_all(self.processes["oms"].loop):
            self.settle()
        digest = self.checks.conclude()
        while self.traders:
            self.traders.pop().session.close()
        self.settle()
        self.checks.check_disconnects()
        return digest

    def tear_down(self):
        self.stepping.clear()
        if self.older:
            self.older.close()
        self.hurrier.leave()
        for trader in self.traders:
            trader.session.close()
        for process in self.processes.values():
            process.kill()
        self.disk.close()

    @property
    def is_stormy(self):
        return self.turns < self.stormy_turns

    def settle(self):
        """A trader that has stopped reading stays so, and must hold up nobody."""
        self.quiet_turns = 0
        while self.quiet_turns < 6 or not self.is_at_rest():
            self.turn()
        groups = [self.processes[name].loop.engine.books for name in self.matchers]
        check_at_rest(self.processes["oms"].loop.store, groups)

    def is_at_rest(self):
        is_running = len(self.processes) == len(self.names) and self.processes["oms"].loop.is_open
        return is_running and all(trader.is_content() for trader in self.traders)

    def turn(self):
        self.turns += 1
        if self.turns > self.stormy_turns + SETTLING_TURNS:
            self.checks.read_journal()  # damage would be the cause, and raises
            raise Broken(BOUNDED, "the exchange never settled: a request or a service is stuck")
        self.supervise()
        if self.is_stormy:
            self.stormy_turn()
        else:
            done = sum(self.step(process, part) for process, part in self.parts())
            done += sum(person.poll() for person in self.traders + self.subscribers)
            self.quiet_turns = 0 if done else self.quiet_turns + 1
            self.advance(100_000 if done else 60_000_000)
        self.tally["turns with parked requests"] += bool(self.checks.segment and self.checks.segment.header.parked)
        self.checks.watch_rings()

    def stormy_turn(self):
        chance = self.chance
        # While something is down, time flies and faults are rarer: most of a run should be spent trading.
        is_trading = "gateway" in self.processes and any(trader.session.connected for trader in self.traders)
        self.advance(int(chance.random() * (1e6 if is_trading else 2e7)))
        if chance.random() < self.fault_rate * (1 if is_trading else 0.4):
            (fault,) = chance.choices(list(faults.FAULTS), faults.FAULTS.values())
            self.count(fault.__name__.replace("_", " "))
            fault(self)
        if self.older and self.turns >= self.upgrade_turn:
            faults.upgrade(self)
        roll = chance.random()
        if roll < 0.04:
            chance.choice(self.traders).trade()
        elif roll < 0.047:
            self.slow = {name: chance.choice([0.7, 0.97]) for name in self.names if chance.random() < 0.2}
        elif roll < 0.055:
            chance.choice(self.subscribers).poll()
        elif roll < 0.06:
            self.disk.write_back()
        elif roll < 0.09:
            self.apply_retention()
        elif roll < 0.094 and (oms := self.processes.get("oms")) and oms.loop.is_open:
            self.as_operator(people.operate, oms.operator, oms.days, chance)
        elif roll < 0.12 and (oms := self.processes.get("oms")) and oms.loop.is_open and not self.is_operating:
            self.treasurer.act(oms.loop)
        elif roll < 0.4:
            chance.choice(self.traders).poll()
        elif roll < 0.55:
            self.hurrier.trade()
        self.step_some(3)

    def supervise(self):
        """Restart what has ended, end what has lost its segment, and open an OMS that has recovered."""
        if self.is_stormy and self.chance.random() > 0.35:
            return
        for name in self.names:
            process = self.processes.get(name)
            is_due = not self.is_stormy or self.chance.random() < 0.4
            if process and is_due and process.segment.header.run != self.checks.segment.header.run:
                self.kill(name)
            elif not process and is_due:
                self.start(name)
        oms = self.processes.get("oms")
        if oms and oms.loop.is_live and not oms.loop.is_open:
            self.as_operator(open_for_trading, oms.operator, oms.days, self.settings)

    def as_operator(self, action, *arguments):
        """The world turns inside the action, whenever it waits."""
        if not self.is_operating:
            self.is_operating = True
            with suppress(processes.Killed):
                action(*arguments)
            self.is_operating = False

    def parts(self):
        return [(process, part) for process in self.processes.values() for part in process.parts]

    def step_some(self, count):
        parts = self.parts()
        for process, part in self.chance.choices(parts, k=count) if parts else ():
            if process.name not in self.slow or self.chance.random() > self.slow[process.name]:
                self.step(process, part)

    def step(self, process, part):
        if not process.is_alive or (self.stepping and (process, part) in self.stepping):
            return 0
        self.stepping.append((process, part))
        if self.is_stormy and len(self.stepping) == 1 and self.chance.random() < 0.2:
            self.machine.reads_until_cut.value = self.chance.randint(1, 4)
        try:
            done = part.poll()
        except TradexError as error:
            done = self.judge(process, error)
        finally:
            self.machine.reads_until_cut.value = 0
            self.stepping.pop()
        if self.failure:
            raise self.failure
        if done and process.is_alive and part is process.parts[0]:
            process.check_invariants()
        return done

    def judge(self, process, error):
        """A service ends on a failed sync, and a gateway if retention overtakes it. Any other end is a failure."""
        is_overtaken = process.name == "gateway" and self.settings.journal_keep_files and "no longer in" in str(error)
        is_stale = process.segment.header.run != self.checks.segment.header.run
        if process.is_alive and not ("cannot sync" in str(error) or is_overtaken or is_stale):
            raise error
        if process.is_alive:
            self.kill(process.name)
        return 1

    def cut(self):
        """A service has read the clock in the middle of a step: others run meanwhile, or it dies there."""
        process = self.stepping[-1][0]
        if process.can_die_within_step and process.is_alive and self.chance.random() < self.fault_rate * 4:
            self.count("kill within a step")
            self.kill(process.name)
        else:
            self.step_some(6)

    def stall(self, process):
        """A service waits for room in the middle of a command. The persister may need a restart to give it any."""
        self.machine.reads_until_cut.value = 0
        self.guarded(self.wait_for_room, process)
        if self.failure:
            process.die_within_step()

    def wait_for_room(self, process):
        self.tally["stalls"] += 1
        self.advance(300_000)
        if not self.is_stormy or self.chance.random() < 0.2:
            self.step_persister()
        if process.segment.header.run != self.checks.segment.header.run:
            self.kill(process.name)
        elif self.is_stormy and self.chance.random() < self.fault_rate:
            self.count("kill within a command")
            self.kill(process.name)
        elif self.is_stormy:
            self.step_some(2)

    def step_persister(self):
        if "persister" not in self.processes:
            self.start("persister")
        persister = self.processes["persister"]
        if any(process is persister for process, _ in self.stepping):  # it cannot go on until the staller returns
            self.kill(self.stepping[-1][0].name)
        for part in persister.parts:
            self.step(persister, part)

    def msync(self, start, size):
        """The writer goes on while the disk works, and what it adds meanwhile is not covered."""
        if self.is_sync_failing:
            self.is_sync_failing = False
            return errno.EIO
        self.disk.msync(start, size)
        if self.is_stormy and self.chance.random() < 0.3:
            self.step_some(4)
        return 0

    def guarded(self, function, *arguments):
        try:
            return function(*arguments)
        except BaseException as error:
            self.failure = self.failure or error
            return 0

    def start(self, name):
        if process := processes.start(self, name):
            self.processes[name] = process
            self.note("start", name)

    def kill(self, name):
        if process := self.processes.pop(name, None):
            self.note("kill", name)
            if process.can_die_within_step and any(process is each for each, _ in self.stepping):
                process.die_within_step()
            process.kill()

    def apply_retention(self):
        if "persister" in self.processes:
            self.checks.keep_journal()
            remove_old_files(self.directory, self.settings.journal_keep_files)

    def choose_durability(self):
        if self.chance.random() < 0.15:
            self.settings = msgspec.structs.replace(self.settings, durability=self.chance.choice(["sync", "async"]))

    def segment_path(self):
        return self.directory.segment_path(self.settings, self.directory.identity())

    def remove_damaged_snapshots(self):
        for path in self.directory.snapshots.iterdir():
            if path.stat().st_ino in self.damaged:
                path.unlink()

    def advance(self, duration_ns):
        self.machine.now_ns.value += duration_ns

    def count(self, what):
        self.tally[what] += 1
        self.note(what)

    def note(self, *what):
        if self.log:
            heads = [ring.marks.head for ring in self.checks.segment.streams] if self.checks.segment else []
            self.log(f"turn {self.turns}, heads {heads}:", *what)
