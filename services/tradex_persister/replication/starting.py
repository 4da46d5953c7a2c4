"""A primary that starts. No service runs until it has begun a new epoch, or it yields to its standby."""

from tradex_core.errors import TradexError
from tradex_core.journal.files import journal_files
from tradex_core.journal.recovery import find_end
from tradex_core.runtime.standing import Claim, Record
from tradex_persister.replication import rules
from tradex_persister.replication.journal_copy import NOWHERE
from tradex_persister.replication.messages import Handover, Hello, Message, Place
from tradex_persister.replication.node import PROBE_EVERY_S, Node, Peer, Phase, alone_after_s
from tradex_persister.retention import oldest_command_needed


class Starting(Phase):
    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self.trouble = "waiting for the other services to leave the journal"
        self.heard_at = node.now
        self.asks_until = node.now + PROBE_EVERY_S
        self.has_files = False
        self.end: Place | None = None  # of the journal, once there is a standby's to compare it with
        self.damage = ""
        self.earlier_epoch = 0  # than the last wish
        self.partner = ""  # the standby that has turned up and has nothing that this machine lacks
        self.is_dismissed = False  # the standby is not to be waited for

    def step(self) -> None:
        node = self.node
        record = node.record
        if record and not node.is_named_primary():
            node.follow()
            return
        self.has_files = self.has_files or node.take_files()
        if not self.has_files:
            return
        if record and record.epoch > node.standing.epoch:  # the volume is older than its own last start
            node.save(may_lack_records=True)
        node.probe()
        if record and record.standby:
            self.end = self.end or self.find_end()
            if node.now > self.heard_at + node.settings.failover_s:
                node.claims.take(Claim.WAITING)
        self.trouble = node.arbiter_trouble or self.why_waiting()

    def find_end(self) -> Place:
        directory = self.node.directory
        try:
            end = find_end(directory.journal, directory.identity().id, oldest_command_needed(directory) + 1)
        except TradexError as error:
            self.damage = str(error)
            self.node.log.warning("the standby must take over", cause=self.damage)
            self.node.save(may_lack_records=True)
            return NOWHERE
        return Place(int(end.path.stem), end.offset)

    def why_waiting(self) -> str:
        if not self.node.record:
            return "waiting for the first pod to make the Lease"
        if self.damage:
            return f"waiting for the standby to take over, because {self.damage}"
        if self.node.standing.may_lack_records:
            return (
                "waiting for the standby, which may have acknowledged orders that this machine has lost. "
                "`tradex ctl promote --lose-acknowledged-orders` goes on without them"
            )
        return "waiting for the standby, which may have taken over. If it has not, run `tradex ctl detach-standby`"

    def wish(self) -> Record | None:
        node = self.node
        record = node.record
        if not self.has_files or node.is_stopping:
            return None
        self.earlier_epoch = record.epoch if record else 0
        if not record:
            may_found = not node.arbiter or node.arbiter.may_found or journal_files(node.directory.journal)
            return node.claim() if may_found else None
        if self.is_dismissed:
            return node.claim()
        if not record.standby:  # only by force can the other have taken over, which is worth a moment's asking
            is_asking = not node.arbiter and node.standing.peer and node.now < self.asks_until
            return None if is_asking else node.claim()
        if self.partner == record.standby:
            return node.claim(standby=record.standby)
        if not node.arbiter or node.is_absent:
            return None
        if record.address != node.network.address:  # or the standby would not find this pod
            self.heard_at = node.now
            return node.changed(standby=record.standby)
        is_late = node.now > self.heard_at + alone_after_s(node.settings)
        return node.claim() if is_late and rules.may_start_alone(node.standing.may_lack_records) else None

    def swapped(self, record: Record) -> None:
        if record.epoch > self.earlier_epoch:
            self.node.lead()

    def greet(self, peer: Peer, hello: Hello) -> None:
        node = self.node
        if not (self.end and node.record and hello.name == node.record.standby):
            node.tell(peer, f"it is starting: {self.trouble}", is_opening=not self.has_files)
            return
        self.heard_at = node.now
        may_lack_records = node.standing.may_lack_records
        if rules.must_yield(may_lack_records, self.end, hello):
            node.log.warning("yielding to the standby, which may have more than this machine")
            node.save(may_lack_records=True)
            node.network.answer(peer, Handover(is_best=True))
            return
        self.is_dismissed = hello.may_lack_records
        self.partner = hello.name
        node.tell(peer, "it is starting", is_opening=True)

    def hear_callee(self, message: Message) -> None:
        self.asks_until = 0.0

    def close(self) -> None:
        self.node.claims.drop(Claim.WAITING)
        self.node.network.hang_up()
