"""One machine: the real replication node, persister, OMS and matchers, which come and go as their runners would."""

import os
from contextlib import contextmanager, suppress

import msgspec

from tests.simulation import processes
from tests.simulation.disk import Disk
from tests.simulation.pair.lease import LeaseClient
from tests.simulation.pair.network import Endpoint
from tests.simulation.people import REQUESTS
from tradex_core.records import Request
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.standing import Claim, Claims
from tradex_core.streams import segment as segments
from tradex_core.streams.copies import Copies
from tradex_core.streams.layout import Role
from tradex_oms.opening import open_for_trading
from tradex_persister.replication.following import Following
from tradex_persister.replication.leading import Leading
from tradex_persister.replication.replica import Replica
from tradex_persister.retention import remove_old_files


class Crash(BaseException):
    """Ends the replication service in the middle of a step."""


class Door:
    """Stands in for the FIX service. It logs lines, and lets each out once its copy is confirmed."""

    def __init__(self, host, segment):
        self.host, self.segment = host, segment
        self.copies = Copies(segment, Role.FIX)
        self.folder = host.directory.path / "fix"
        self.folder.mkdir(exist_ok=True)
        self.unconfirmed = []
        self.begin_file(b"")

    def begin_file(self, content):
        number = max((int(path.stem) for path in self.folder.glob("*.log")), default=0) + 1
        self.path = self.folder / f"{number:06}.log"
        self.append(content, must_sync=True)

    def append(self, content, must_sync):
        with self.path.open("ab", buffering=0) as file:
            file.write(content)
            if must_sync:
                os.fsync(file.fileno())

    def write(self):
        world = self.host.world
        line = b"turn %d on %s" % (world.turns, self.host.name.encode())
        self.append(line + b"\n", self.host.settings.durability == "sync")
        self.unconfirmed.append((self.copies.ask(), line))
        if world.chance.random() < 0.05:  # all that matters goes into a new file, and the old ones go
            old = sorted(self.folder.glob("*.log"))
            self.begin_file(b"\n".join(sorted(self.host.logged_lines())) + b"\n")
            for path in old:
                path.unlink()

    def poll(self):
        while self.unconfirmed and self.unconfirmed[0][0] <= self.copies.confirmed():
            self.host.world.checks.line_sent(self.segment.session, self.unconfirmed.pop(0)[1])


class Host:
    """To the services of `processes`, this is their world."""

    def __init__(self, world, name, settings):
        self.world, self.name = world, name
        self.settings = settings
        self.directory = DataDirectory(settings.data)
        self.disk = Disk(self.directory, world.chance)
        self.checks = self
        self.names = ["persister", "oms", *(f"matcher-{group}" for group in range(settings.groups))]
        self.processes = {}
        self.node = self.claims = self.door = None
        self.boots = self.addresses = 0
        self.down_until = self.paused_until = self.node_due = 0.0
        self.is_cut_from_lease = self.is_operating = self.is_in_node = False
        self.acts_until_crash = 0

    @property
    def address(self):
        return f"{self.name}{self.addresses}"

    @property
    def is_running(self):
        return self.world.now >= max(self.down_until, self.paused_until)

    @property
    def segment(self):
        """That of the services which send what is released."""
        return self.door and self.door.segment

    @contextmanager
    def acting(self):
        outer, self.world.host = self.world.host, self
        try:
            yield
        finally:
            self.world.host = outer

    def step(self):
        world = self.world
        with self.acting():
            self.step_node()
            self.supervise()
            for _ in range(2):
                for process in list(self.processes.values()):
                    for part in process.parts:
                        if process.is_alive and not (world.is_stormy and world.chance.random() < 0.3):
                            part.poll()
            if self.door:
                self.door.poll()
                world.checks.watch(self)
            self.open_oms()

    def step_node(self):
        if self.world.now < self.node_due:
            return
        self.is_in_node = True
        try:
            if not self.node:
                self.start_node()
            self.world.network.deliver(self.node.network)
            self.node.step(self.world.now)
        except Crash:
            self.is_in_node = False
            self.world.crashed(self)
        self.is_in_node = False

    def start_node(self):
        world = self.world
        endpoint = Endpoint(world.network, self)
        lease = world.lease and LeaseClient(world.lease, self)
        self.node = endpoint.node = Replica(self.settings, endpoint, world.now, lease, lease)
        self.node.begin()

    def may_crash(self):
        """The node calls it at each sync, message and call to the Lease."""
        if self.is_in_node and self.node and self.acts_until_crash:
            self.acts_until_crash -= 1
            if not self.acts_until_crash:
                raise Crash

    def kill_node(self):
        if self.node:
            self.node.claims.close()
            self.node.network.hang_up()
        self.node = None
        self.acts_until_crash = 0

    def supervise(self):
        """As `Runner` does, each service waits for the word to lead, and leaves when it finds its segment gone."""
        world = self.world
        for name, process in list(self.processes.items()):
            if process.segment.is_replaced() and (not world.is_stormy or world.chance.random() < 0.2):
                self.kill(name)
        if self.door and self.door.segment.is_replaced() and (not world.is_stormy or world.chance.random() < 0.2):
            self.door = None
        if self.claims and not self.processes and not self.door:
            self.claims.drop(Claim.FILES)
        if len(self.processes) == len(self.names) and self.door:
            return
        if not self.directory.path.exists() or (world.is_stormy and world.chance.random() < 0.5):
            return
        self.claims = self.claims or Claims(self.directory)
        if not self.claims.is_taken(Claim.LEADING) or not self.claims.take(Claim.FILES, shared=True):
            return
        if not (persister := self.processes.get("persister")):
            self.processes["persister"] = processes.start(self, "persister")
        elif not persister.segment.replication.is_held and not persister.segment.is_replaced():
            for name in self.names:
                self.processes[name] = self.processes.get(name) or processes.start(self, name)
            if not self.door:
                world.checks.opened(self, persister.segment)
                self.door = Door(self, persister.segment)

    def journal_opened(self, segment, _end):
        segment.lock(Role.PERSISTER)

    def open_oms(self):
        """The world turns inside, whenever the OMS waits."""
        oms = self.processes.get("oms")
        if oms and oms.loop.is_live and not oms.loop.is_open and not self.is_operating:
            self.is_operating = True
            with suppress(processes.Killed):
                open_for_trading(oms.operator, oms.days, self.settings)
            self.is_operating = False

    def turn(self):
        self.world.turn()

    def stall(self, process):
        self.world.machine.now_ns.value += 300_000
        if persister := self.processes.get("persister"):
            for part in persister.parts:
                part.poll()
        if not persister or persister.segment.inode != process.segment.inode:
            process.die_within_step()
            self.kill(process.name)

    def kill(self, name):
        if process := self.processes.pop(name, None):
            process.kill()
            process.segment.locks.close()

    def kill_all(self):
        self.kill_node()
        for name in self.names:
            self.kill(name)
        self.door = None
        if self.claims:
            self.claims.close()
        self.claims = None
        self.addresses += bool(self.world.lease)  # a new pod has another address

    def reboot(self):
        self.kill_all()
        if identity := self.directory.read_identity():
            segments.remove(self.directory.segment_path(self.settings, identity))
        self.boots += 1

    def trade(self):
        chance = self.world.chance
        oms = self.processes.get("oms")
        if not oms or not oms.loop.is_open or not self.door:
            return
        for request in map(Request.from_buffer_copy, chance.sample(REQUESTS, chance.choice([1, 2, 12]))):
            request.account = chance.randint(1, 2)
            oms.segment.requests.append(bytes(request))
        if chance.random() < 0.2 and not self.is_operating:
            self.world.treasurer.act(oms.loop)
        with self.acting():
            self.door.write()
            if persister := self.processes.get("persister"):
                keep = self.settings.journal_keep_files
                remove_old_files(self.directory, keep, persister.segment)

    def logged_lines(self):
        logs = self.directory.path.glob("fix/*.log")
        return {line.strip(b"\0") for path in logs for line in path.read_bytes().splitlines()}

    def follow(self, other):
        self.settings = msgspec.structs.replace(self.settings, follow=other.address)

    def phase(self, kind):
        phase = getattr(self.node, "phase", None)
        return phase if isinstance(phase, kind) else None

    def step_of_takeover(self):
        """Where it stands on the way from following to trading, if it is on that way."""
        if self.phase(Following):
            return "while swapping" if self.node.call and self.node.call[1] else ""
        if not (leading := self.phase(Leading)):
            return "while starting" if self.node else ""
        if not leading.segment:
            return "before the epoch's first file"
        if leading.segment.replication.is_held:
            return "before the services start"
        oms = self.processes.get("oms")
        return "" if oms and oms.loop.is_open else "while recovering"
