"""One machine of a pair: what it knows, which phase it is in, and how it changes the record.

It has no clock, socket or thread of its own, so the simulation runs it as it is.
"""

import secrets
from collections.abc import Callable, Hashable
from concurrent.futures import Executor, Future
from typing import Any, Protocol

import msgspec
import structlog

from tradex_core.journal.files import journal_files, read_header
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.standing import Claim, Claims, Record, Standing, read_standing
from tradex_core.streams import segment as segments
from tradex_persister import opening
from tradex_persister.replication.arbiter import Arbiter, ArbiterAway
from tradex_persister.replication.messages import PROTOCOL_VERSION, Hello, Message, Notice, Probe

READ_EVERY_S = 0.5
PROBE_EVERY_S = 1.0
PAUSE_S = 0.5  # between two steps

Peer = Hashable  # a connection that another machine has made to this one


class Network(Protocol):
    """Messages arrive in order, and any may be lost with its connection."""

    address: str  # this machine's, or empty if the other is to tell it from the connection
    port: int

    def answer(self, peer: Peer, message: Message) -> None: ...

    def address_of(self, peer: Peer, port: int) -> str: ...

    def dial(self, address: str, message: Hello | Probe) -> None:
        """A new connection takes the place of the last one that this machine made."""

    def send(self, message: Message) -> None: ...

    def hang_up(self) -> None:
        """What was sent still goes."""

    def free_control_port(self) -> None:
        """The OMS is about to start."""


class Phase:
    """Starting, Leading or Following."""

    role = "primary"
    trouble = ""  # why it is not doing its job

    def __init__(self, node: "Node") -> None:
        self.node = node

    def step(self) -> None:
        raise NotImplementedError

    def copy(self) -> None:
        """The part of a step that orders wait for. It may be called between two."""

    def wish(self) -> Record | None:
        """A swap to this record is begun at once."""
        raise NotImplementedError

    def swapped(self, record: Record) -> None:
        """Its own wish has been granted."""
        raise NotImplementedError

    def greet(self, peer: Peer, hello: Hello) -> None:
        raise NotImplementedError

    def hear_caller(self, peer: Peer, message: Message) -> None:
        self.node.tell(peer, "it does not know this connection")

    def hear_callee(self, message: Message) -> None:
        """Of the machine that this one has dialled."""

    def excuse(self, pause_s: float) -> None:
        """This machine has stood still. What the other sent meanwhile has yet to be read, so that was no silence."""

    def close(self) -> None:
        """Another phase begins."""


class Node:
    phase: Phase

    def __init__(
        self, settings: Settings, network: Network, now: float, arbiter: Arbiter | None, executor: Executor | None
    ) -> None:
        """With no `arbiter` the operator decides, and each machine keeps the record for itself."""
        self.settings = settings
        self.network = network
        self.now = now
        self.arbiter = arbiter
        self.executor = executor
        self.log = structlog.get_logger()
        self.directory = DataDirectory(settings.data)
        self.directory.create()
        self.claims = Claims(self.directory)
        self.is_stopping = False
        self.probed_at = now - PROBE_EVERY_S

        self.call: tuple[Future[Any], Record | None, Phase] | None = None  # to the arbiter: a swap, or else a read
        self.read_at = now
        self.is_current = not arbiter  # the record has been read since the last call that failed
        self.is_absent = False  # the arbiter has no record
        self.arbiter_trouble = "the Lease has not been read yet" if arbiter else ""

        found = read_standing(self.directory)
        self.is_replicated = bool(found or arbiter or settings.follow)
        self.standing = self.own_standing(found)
        self.saved = found and msgspec.structs.replace(found)
        self.name = self.standing.name
        if self.is_replicated:
            self.save()

    def own_standing(self, found: Standing | None) -> Standing:
        """A copy of the other machine's directory must not pass for that machine."""
        inode = self.directory.journal.stat().st_ino
        prefix = f"{self.arbiter.name}/" if self.arbiter else ""
        is_copy = bool(found and found.inode != inode)
        if not found or not found.name.startswith(prefix) or (is_copy and self.settings.follow):
            return Standing(name=prefix + secrets.token_hex(4), inode=inode)
        return msgspec.structs.replace(found, inode=inode, may_lack_records=found.may_lack_records or is_copy)

    @property
    def record(self) -> Record | None:
        return self.standing.record

    def is_named_primary(self) -> bool:
        return bool(self.record and self.record.primary == self.name)

    def exchange(self) -> str:
        identity = self.directory.read_identity()
        return identity.id if identity else ""

    def journal_epoch(self) -> int:
        paths = journal_files(self.directory.journal)
        return read_header(paths[-1]).epoch if paths else 0

    def save(self, **changes: Any) -> None:
        for name, value in changes.items():
            setattr(self.standing, name, value)
        if self.standing != self.saved:
            self.directory.write_json(self.directory.standing_file, self.standing)
            self.saved = msgspec.structs.replace(self.standing)
        self.is_replicated = True

    def enter(self, phase: Callable[["Node"], Phase]) -> None:
        if hasattr(self, "phase"):
            self.phase.close()
        self.phase = phase(self)

    def follow(self) -> None:
        raise NotImplementedError

    def start_afresh(self) -> None:
        raise NotImplementedError

    def lead(self) -> None:
        raise NotImplementedError

    def take_files(self) -> bool:
        """Send the other services back to waiting. True once they have all gone."""
        self.claims.drop(Claim.LEADING)
        is_alone = self.claims.take(Claim.FILES)
        if identity := self.directory.read_identity():
            segments.remove(self.directory.segment_path(self.settings, identity))
            if is_alone and identity.unsynced_boot not in ("", opening.boot_id()):
                self.save(may_lack_records=True)
        return is_alone

    def changed(self, *, standby: str) -> Record:
        assert self.record
        return msgspec.structs.replace(
            self.record, address=self.network.address, standby=standby, serial=self.record.serial + 1
        )

    def claim(self, *, standby: str = "", epochs: int = 1) -> Record:
        """The record of a new epoch that this machine leads. Noted first, so that only an old volume is behind it."""
        last = self.record or Record(primary="", address="", epoch=0)
        epoch = max(last.epoch, self.journal_epoch()) + epochs
        self.save(epoch=epoch, followed=self.settings.follow)
        return Record(
            primary=self.name, address=self.network.address, epoch=epoch, standby=standby, serial=last.serial + 1
        )

    def set_time(self, now: float) -> None:
        if now > self.now + PAUSE_S:
            self.phase.excuse(now - self.now)
        self.now = now

    def step(self, now: float) -> None:
        self.set_time(now)
        self.phase.step()
        if self.arbiter and self.executor:
            self.consult(self.arbiter, self.executor)
        elif wanted := self.phase.wish():
            self.save(record=wanted)
            self.phase.swapped(wanted)
            self.phase.step()

    def consult(self, arbiter: Arbiter, executor: Executor) -> None:
        """One call at a time."""
        if self.call:
            if not self.call[0].done():
                return
            call, self.call = self.call, None
            self.finish(*call)
            self.phase.step()
        if self.is_current and (wanted := self.phase.wish()):
            self.call = (
                executor.submit(arbiter.swap, None if self.is_absent else self.record, wanted),
                wanted,
                self.phase,
            )
        elif self.now >= self.read_at:
            self.call = executor.submit(arbiter.read), None, self.phase

    def finish(self, call: Future[Any], wanted: Record | None, asker: Phase) -> None:
        self.read_at = self.now + READ_EVERY_S
        try:
            result = call.result()
        except ArbiterAway as error:
            if self.is_current or "not been read" in self.arbiter_trouble:
                self.log.warning("the Lease cannot be reached", cause=str(error))
            self.is_current = False
            self.arbiter_trouble = f"the Lease cannot be reached: {error}"
            return
        self.arbiter_trouble = ""
        self.is_current = bool(result or not wanted)
        if not wanted:
            self.is_absent = result is None
            self.save(record=result or self.record)
        elif not result:
            self.read_at = self.now
        elif is_newer(wanted, self.record) or wanted == self.record:
            self.is_absent = False
            self.save(record=wanted)
            if asker is self.phase:
                asker.swapped(wanted)

    def learn(self, exchange: str, record: Record | None) -> None:
        """Of the other machine. An exchange that has had no standby answers to nobody."""
        if self.is_replicated and record and is_newer(record, self.record) and exchange == self.exchange():
            self.save(record=record)
            self.phase.step()

    def hear_caller(self, peer: Peer, message: Message, now: float) -> None:
        """A message on a connection that the other machine has made."""
        self.set_time(now)
        if not isinstance(message, Hello | Probe | Notice):
            self.phase.hear_caller(peer, message)
            return
        self.learn(message.exchange, message.record)
        if isinstance(message, Probe):
            self.tell(peer, "")
        elif isinstance(message, Hello):
            if cause := self.why_refused(message):
                self.tell(peer, cause)
            else:
                self.phase.greet(peer, message)

    def why_refused(self, hello: Hello) -> str:
        if hello.version != PROTOCOL_VERSION:
            return f"it speaks version {PROTOCOL_VERSION} of the replication protocol, not {hello.version}"
        if hello.name == self.name:
            return "that is this machine's own address"
        if hello.exchange not in ("", exchange := self.exchange()) and exchange:
            return "it is another exchange. A standby needs an empty data directory, or one of the same exchange"
        return ""

    def hear_callee(self, message: Message, now: float) -> None:
        """A message on the connection that this machine has made."""
        self.set_time(now)
        if isinstance(message, Notice):
            self.learn(message.exchange, message.record)
        self.phase.hear_callee(message)

    def tell(self, peer: Peer, cause: str, *, is_opening: bool = False) -> None:
        self.network.answer(peer, Notice(self.exchange(), self.record, cause, is_opening))

    def probe(self) -> None:
        """With no Lease to read, only the standby can say that it has taken over."""
        if not self.arbiter and self.standing.peer and self.now >= self.probed_at + PROBE_EVERY_S:
            self.probed_at = self.now
            self.network.dial(self.standing.peer, Probe(self.exchange(), self.record))

    def close(self) -> None:
        self.phase.close()
        self.claims.close()


def alone_after_s(settings: Settings) -> float:
    """Shorter than a standby's patience. If only the link is cut, the machine that has the clients goes on."""
    return settings.failover_s * 2 / 3


def is_newer(record: Record, than: Record | None) -> bool:
    return not than or (record.epoch, record.serial) > (than.epoch, than.serial)
