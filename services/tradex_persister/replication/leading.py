"""A primary at work: it feeds its standby, and decides whether the released marks wait for it."""

from functools import partial

from tradex_core.errors import TradexError
from tradex_core.records import INT64_MAX
from tradex_core.runtime.standing import Claim, Record
from tradex_core.streams.copies import is_waiting_for_standby, wake_door
from tradex_core.streams.layout import Role
from tradex_core.streams.releasing import set_copied
from tradex_core.streams.segment import Segment
from tradex_persister.replication import rules
from tradex_persister.replication.messages import Confirm, Handover, Hello, Leaving, Message
from tradex_persister.replication.node import Node, Peer, Phase, alone_after_s
from tradex_persister.replication.sender import ROLES, Sender

LOOK_S = 0.05
MISSED_S = 1.0  # of silence, after which a standby no longer counts as connected
OPENING_S = 60.0  # for the persister to check the journal. After that a standby takes over
DROPPED_S = 30.0  # of silence, after which the link's files are closed


class Leading(Phase):
    def __init__(self, node: Node, segment: Segment | None = None) -> None:
        """`segment` is that of services that are running already. Otherwise an own swap has just begun the epoch."""
        super().__init__(node)
        self.trouble = "waiting for the persister"
        self.epoch = node.standing.epoch
        self.segment: Segment | None = None
        self.began_at = self.heard_at = self.confirmed_at = self.looked_at = self.persister_seen_at = node.now
        self.durable = 0  # records, at the last look
        self.peer: Peer = None
        self.sender: Sender | None = None
        self.awaited = node.record.standby if node.record else ""  # whose confirmations release
        self.may_be_marked = bool(self.awaited or (segment and is_waiting_for_standby(segment)))
        self.is_dismissed = False  # the standby is not to be waited for any more
        node.claims.drop(Claim.FILES)
        node.claims.take(Claim.LEADING)
        if segment:
            self.attach(segment)

    def attach(self, segment: Segment) -> None:
        node = self.node
        if not node.is_replicated:
            self.epoch = node.standing.epoch = node.journal_epoch()
            node.standing.record = Record(primary=node.name, address=node.network.address, epoch=self.epoch)
        self.segment = segment
        self.confirmed_at = self.persister_seen_at = node.now
        if not self.awaited and rules.may_stop_waiting(self.may_be_marked):
            self.stop_waiting(segment)
        self.look(segment)

    def step(self) -> None:
        node = self.node
        record = node.standing.record
        if record and record.primary != node.name:
            node.follow()
        elif record and record.epoch != self.epoch:
            node.start_afresh()
        elif not self.segment or not record:
            if segment := node.directory.find_segment(node.settings):
                self.attach(segment)
        else:
            self.copy()
            if node.now >= self.looked_at + LOOK_S:
                self.look(self.segment)

    def copy(self) -> None:
        if not self.sender or not (record := self.node.standing.record):
            return
        try:
            self.sender.step(self.node.now, record)
        except (OSError, TradexError) as error:
            self.drop_link(f"its files cannot be read: {error}")

    def look(self, segment: Segment) -> None:
        """All that need not be seen to at each step."""
        node = self.node
        self.looked_at = node.now
        if segment.is_replaced():
            node.start_afresh()
            return
        silent_s = node.now - self.heard_at
        if self.awaited and self.is_lost() and rules.may_stop_waiting(self.may_be_marked):
            self.stop_waiting(segment)
        if self.sender and silent_s > DROPPED_S:
            self.drop_link("it has heard nothing on this connection")
        is_stuck = self.may_be_marked and not self.is_heard(self.awaited)
        if is_stuck:
            node.probe()
        if is_stuck and silent_s > node.settings.failover_s and segment.replication.is_held:
            node.claims.take(Claim.WAITING)
        if is_stuck and node.arbiter_trouble:  # cut off from both, so its clients had better look for the standby
            node.claims.drop(Claim.LEADING)
        else:
            node.claims.take(Claim.LEADING)
        self.trouble = ""
        if is_stuck:
            advice = node.arbiter_trouble if node.arbiter else "`tradex ctl detach-standby` goes on without it"
            self.trouble = f"nothing is acknowledged while the standby is away. {advice}".strip()
        self.watch_persister(segment)
        self.publish(segment)

    def watch_persister(self, segment: Segment) -> None:
        """A disk that fails keeps it away, and one that hangs keeps it from syncing."""
        node = self.node
        before, self.durable = self.durable, sum(ring.marks.durable for ring in segment.streams)
        is_stalled = before == self.durable < sum(ring.marks.head for ring in segment.streams)
        is_working = segment.is_taken(Role.PERSISTER) and not (is_stalled and node.settings.durability == "sync")
        if not node.arbiter or is_working:
            self.persister_seen_at = node.now
        elif node.now > self.persister_seen_at + 2 * node.settings.failover_s and not self.why_no_handover():
            node.log.warning("handing over, because the persister is not running, or cannot sync")
            self.persister_seen_at = node.now
            self.hand_over()

    def publish(self, segment: Segment) -> None:
        shared = segment.replication
        shared.epoch = self.epoch
        shared.is_connected = self.is_heard()
        shared.is_in_sync = self.is_in_sync()
        if self.sender:
            shared.lag_records = self.sender.lag_records()
            shared.needed_file = self.sender.needed_file
        elif not self.awaited:
            shared.needed_file = shared.lag_records = 0
        if shared.is_held and all(ring.marks.copied >= ring.marks.base for ring in segment.streams):
            self.node.claims.drop(Claim.WAITING)
            self.node.network.free_control_port()
            shared.is_held = False

    def is_heard(self, name: str | None = None) -> bool:
        return bool(self.sender and name in (None, self.sender.name) and self.node.now < self.heard_at + MISSED_S)

    def is_in_sync(self) -> bool:
        """For the operator, who is not told so before the standby knows it."""
        record = self.node.record
        sender = self.sender
        if not record or not record.standby:
            return False
        return not sender or bool(sender.known and sender.known.record.standby == sender.name == record.standby)

    def is_lost(self) -> bool:
        """Whether to give the awaited standby up. With no Lease, only the operator gives up one that may take over."""
        node = self.node
        if self.is_dismissed or not self.awaited:
            return True
        if self.may_be_marked and not node.arbiter:
            return False
        is_another = bool(self.sender and self.sender.name != self.awaited)
        return is_another or node.now > self.confirmed_at + alone_after_s(node.settings)

    def wish(self) -> Record | None:
        node = self.node
        record = node.standing.record
        if not record or not self.segment:
            return None
        if self.may_be_marked and self.is_lost():
            return node.changed(standby="")
        if node.is_absent or (node.arbiter and record.address != node.network.address):
            return node.changed(standby=record.standby)
        sender = self.sender
        if record.standby or not sender or not rules.may_mark_in_sync(sender.name == self.awaited, sender.has_all()):
            return None
        if self.segment.is_replaced():  # then the marks that wait are nobody's
            return None
        self.may_be_marked = True
        return node.changed(standby=sender.name)

    def swapped(self, record: Record) -> None:
        assert self.segment
        if record.standby:
            self.node.log.info("the standby is in sync", standby=record.standby)
        elif self.may_be_marked:
            self.node.log.warning("going on without the standby", standby=self.awaited)
            self.may_be_marked = False
            self.stop_waiting(self.segment)
        self.publish(self.segment)

    def start_waiting(self, segment: Segment, sender: Sender) -> None:
        self.awaited = sender.name
        self.confirmed_at = self.node.now
        set_copied(segment, sender.positions)
        sender.demand_all()

    def stop_waiting(self, segment: Segment) -> None:
        if self.sender and self.sender.name == self.awaited:
            self.drop_link("it has gone on without this standby")
        self.awaited = ""
        self.is_dismissed = False
        self.node.network.hang_up()
        set_copied(segment, [INT64_MAX] * len(segment.streams))
        for role in ROLES:
            wake_door(segment, role)

    def greet(self, peer: Peer, hello: Hello) -> None:
        node = self.node
        segment = self.segment
        if not segment or not node.record:
            node.tell(peer, "it is starting", is_opening=node.now < self.began_at + OPENING_S)
            return
        if hello.record and hello.record.epoch > self.epoch:
            node.tell(peer, f"it is at epoch {self.epoch}, and this standby has seen epoch {hello.record.epoch}")
            return
        if self.sender and self.is_heard() and hello.name not in (self.sender.name, self.awaited):
            node.tell(peer, "it has a standby already")
            return
        node.save(peer=hello.address or node.network.address_of(peer, hello.port))
        if hello.name == self.awaited and hello.may_lack_records:  # it cannot take over, and may be far behind
            self.is_dismissed = True
        self.drop_link("another connection has taken the place of this one")
        segment.replication.needed_file = 1
        try:
            self.sender = Sender(node.settings, segment, hello, partial(node.network.answer, peer), node.now)
            self.sender.welcome(node.record)
        except (OSError, TradexError) as error:
            self.sender = None
            node.tell(peer, f"its files cannot be read: {error}")
            return
        self.peer = peer
        self.heard_at = node.now
        if hello.name == self.awaited:
            self.sender.demand_all()

    def hear_caller(self, peer: Peer, message: Message) -> None:
        sender = self.sender
        segment = self.segment
        if not sender or not segment or peer != self.peer:
            super().hear_caller(peer, message)
        elif isinstance(message, Confirm):
            try:
                if sender.take_confirmation(message, self.node.now):
                    self.take_progress(segment, sender)
            except TradexError as error:
                self.drop_link(str(error))
        elif isinstance(message, Leaving):
            self.is_dismissed = self.is_dismissed or sender.name == self.awaited
            self.drop_link("the standby is stopping")

    def take_progress(self, segment: Segment, sender: Sender) -> None:
        self.heard_at = self.node.now
        if sender.name == self.awaited:
            self.confirmed_at = self.node.now
            set_copied(segment, sender.positions)
            confirmed = segment.replication.confirmed
            for role, ticket in zip(ROLES, sender.tickets, strict=True):
                if ticket > confirmed[role]:
                    confirmed[role] = ticket
                    wake_door(segment, role)
        elif sender.is_near and self.node.is_current and not self.awaited and not self.may_be_marked:
            self.start_waiting(segment, sender)

    def excuse(self, pause_s: float) -> None:
        self.heard_at += pause_s
        self.confirmed_at += pause_s
        self.persister_seen_at += pause_s

    def drop_link(self, cause: str) -> None:
        if self.sender:
            self.node.tell(self.peer, cause)
            self.sender.close()
        self.sender = self.peer = None

    def why_no_handover(self) -> str:
        if not self.is_in_sync() or self.is_dismissed:
            return "there is no standby in sync"
        if not self.is_heard(self.awaited):
            return "the standby does not answer"
        return self.node.arbiter_trouble

    def hand_over(self) -> None:
        """The standby has all that was released, so this is a takeover that waits for no silence."""
        self.node.network.answer(self.peer, Handover())

    def close(self) -> None:
        self.drop_link("it no longer leads")
        self.node.claims.drop(Claim.LEADING, Claim.WAITING)
        self.node.network.hang_up()
