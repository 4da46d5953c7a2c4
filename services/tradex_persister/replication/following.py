"""A standby: it copies and confirms, and takes over when it is asked to or, under a Lease, on silence."""

import math

from tradex_core.errors import TradexError
from tradex_core.runtime.standing import Claim, Record
from tradex_persister.replication import rules
from tradex_persister.replication.files import COPIED, TOP, copied_names, fingerprint
from tradex_persister.replication.journal_copy import NOWHERE, JournalCopy, find_valid_end
from tradex_persister.replication.messages import (
    MAX_LISTED,
    BadCopy,
    Handover,
    Hello,
    Leaving,
    Message,
    Notice,
    Update,
    Welcome,
)
from tradex_persister.replication.node import Node, Peer, Phase, is_newer
from tradex_persister.replication.receiver import Receiver
from tradex_persister.retention import remove_old_files

TIDY_S = 0.25
SILENCE_S = 1.5  # after which it dials again
REDIAL_S = 0.1
REFUSED_S = 2.0  # before it asks again for a copy that did not fit
ASKED_S = 5.0  # for which a request to take over holds
# With no Lease, the primary may have begun epochs that the standby has not heard of. A takeover must pass them.
UNHEARD_EPOCHS = 1000


class Following(Phase):
    role = "standby"

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self.trouble = "waiting for the other services to leave the journal"
        self.journal: JournalCopy | None = None
        self.receiver: Receiver | None = None
        self.dialled = ""
        self.is_awaiting_answer = False  # or more updates
        self.dial_at = self.heard_at = self.tidied_at = node.now
        self.has_heard = False  # since this process began, or the primary may have gone on alone meanwhile
        self.asked_until = -math.inf
        self.is_best = False  # asked although it may lack records, since nobody has more
        self.is_forced = False  # asked although it is not in sync
        self.lag_records = 0
        self.may_lead = not node.is_named_primary()  # `follow` has turned a primary into this
        node.claims.take(Claim.FOLLOWING)

    def step(self) -> None:
        node = self.node
        if not (journal := self.journal or self.open()):
            return
        self.may_lead = self.may_lead or not node.is_named_primary()
        if self.may_lead and node.is_named_primary():  # a swap of its own that seemed to have failed
            journal.sync()
            node.start_afresh()
            return
        self.copy()
        if node.now >= self.tidied_at + TIDY_S:
            self.tidy(journal)
        address = self.primary_address()
        if address and (node.now >= self.dial_at or address != self.dialled) and not self.is_away():
            self.dial(journal, address)

    def copy(self) -> None:
        if self.receiver and self.receiver.confirmed < self.receiver.sequence:
            self.confirm(self.receiver)

    def open(self) -> JournalCopy | None:
        node = self.node
        if not node.take_files():
            return None
        end, is_damaged = find_valid_end(node.directory)
        if is_damaged or not node.record:
            node.save(may_lack_records=True)
        self.journal = JournalCopy(node.directory)
        self.journal.cut(end, is_void=is_damaged)
        self.heard_at = node.now
        self.trouble = "looking for the primary"
        return self.journal

    def is_away(self) -> bool:
        """While a swap of its own is under way, or it is stopping."""
        return self.node.is_stopping or bool(self.node.call and self.node.call[1])

    def primary_address(self) -> str:
        node = self.node
        if node.arbiter:
            return node.record.address if node.record else ""
        return node.settings.follow or node.standing.peer

    def dial(self, journal: JournalCopy, address: str) -> None:
        node = self.node
        if self.is_awaiting_answer:
            self.complain(f"{self.dialled} does not answer")
        self.is_awaiting_answer = True
        self.stop_confirming()
        names = [name for folder in COPIED if folder != TOP for name in copied_names(node.directory.path, folder)]
        hello = Hello(
            exchange=node.exchange(),
            record=node.record,
            name=node.name,
            address=node.network.address,
            port=node.network.port,
            may_lack_records=node.standing.may_lack_records,
            has_keys_file=bool(node.settings.keys_file),
            journal=journal.held_files(),
            files={name: fingerprint(node.directory.path / name) for name in names[-MAX_LISTED:]},
        )
        self.dialled = address
        self.dial_at = node.now + SILENCE_S
        node.network.dial(address, hello)

    def complain(self, trouble: str, *, is_logged: bool = True) -> None:
        if trouble != self.trouble and is_logged:
            self.node.log.warning("not following", cause=trouble)
        self.trouble = trouble

    def hear_callee(self, message: Message) -> None:
        node = self.node
        if not self.journal or self.is_away():
            return
        try:
            if isinstance(message, Update) and self.receiver:
                self.receiver.take(message)
                self.heard_at = node.now
                self.dial_at = node.now + SILENCE_S
            elif isinstance(message, Welcome):
                self.join(self.journal, message)
            elif isinstance(message, Handover):
                self.ask(is_best=message.is_best)
            elif isinstance(message, Notice):
                self.heard_at = node.now if message.is_opening else self.heard_at
                self.break_off(f"{self.dialled} says that {message.cause}", REDIAL_S, is_logged=not message.is_opening)
        except TradexError as error:
            self.break_off(f"{self.dialled} is not followed: {error}", REFUSED_S)

    def break_off(self, trouble: str, pause_s: float, *, is_logged: bool = True) -> None:
        self.stop_confirming()
        self.node.network.hang_up()
        self.is_awaiting_answer = False
        self.complain(trouble, is_logged=is_logged)
        self.dial_at = self.node.now + pause_s

    def join(self, journal: JournalCopy, welcome: Welcome) -> None:
        node = self.node
        if node.exchange() not in ("", welcome.exchange):
            raise BadCopy("it is another exchange")
        if node.record and welcome.record.epoch < node.record.epoch:
            raise BadCopy(f"it is at epoch {welcome.record.epoch}, and epoch {node.record.epoch} has begun")
        fork = welcome.fork
        is_same = not fork or journal.checksum_before(fork) == welcome.fork_checksum
        if not is_same or not rules.may_set_aside(journal.header.epoch, journal.end(), welcome):
            raise BadCopy(
                "this machine has records that the primary lacks, as after a restore there. "
                "Promote this one, or empty its data directory"
            )
        if (fork or NOWHERE) != journal.end():
            node.save(may_lack_records=True)
            if not fork and journal.header.epoch == welcome.record.epoch:
                journal.remove_all()
            journal.cut(fork or NOWHERE, is_void=True)
        if fork and not journal.is_recoverable() and welcome.first_file < journal.held_files()[0].number:
            node.save(may_lack_records=True)
            journal.remove_all()
            self.break_off("no snapshot reaches the start of this copy, so it is made again", 0)
            return
        self.receiver = Receiver(node.directory, journal, welcome)
        node.save(record=welcome.record, peer=self.dialled)
        node.log.info("following", primary=self.dialled, epoch=welcome.record.epoch)
        self.has_heard = True
        self.heard_at = node.now
        self.dial_at = node.now + SILENCE_S
        self.trouble = ""

    def confirm(self, receiver: Receiver) -> None:
        node = self.node
        confirmation = receiver.confirmation()
        if beat := receiver.beat:
            receiver.beat = None
            self.lag_records = max(beat.written - sum(confirmation.positions), 0)
            if beat.has_all and node.standing.may_lack_records:
                if not receiver.journal.is_recoverable():
                    self.break_off("the primary has no good snapshot that its journal reaches", REFUSED_S)
                    return
                node.save(may_lack_records=False)
            if is_newer(beat.record, node.record):
                node.save(record=beat.record)
        node.network.send(confirmation)

    def tidy(self, journal: JournalCopy) -> None:
        node = self.node
        self.tidied_at = node.now
        if self.receiver:
            node.network.send(self.receiver.confirmation())  # a primary that has restarted then says so
            if journal.header.synced != journal.synced or journal.header.written != journal.offset:
                journal.write_header()
                remove_old_files(node.directory, node.settings.journal_keep_files)

    def excuse(self, pause_s: float) -> None:
        self.heard_at += pause_s
        self.dial_at += pause_s

    def is_connected(self) -> bool:
        return bool(self.receiver) and self.node.now < self.heard_at + SILENCE_S

    def why_not_in_sync(self) -> str:
        if self.has_heard or self.node.arbiter:
            return "is not in sync"
        return "has not heard from its primary since it started, so it cannot know that it is in sync"

    def stop_confirming(self) -> None:
        if self.receiver:
            self.receiver.close()
        self.receiver = None

    def is_in_sync(self) -> bool:
        node = self.node
        record = node.record
        is_informed = self.has_heard or bool(node.arbiter)
        return bool(record and is_informed and rules.may_take_over(record, node.name, node.standing.may_lack_records))

    def ask(self, *, is_best: bool = False, is_forced: bool = False) -> None:
        """To take over. Only the primary itself says that it `is_best`, which shows that it has not gone on alone."""
        self.asked_until = self.node.now + ASKED_S
        self.has_heard = self.has_heard or is_best
        self.is_best = is_best
        self.is_forced = is_forced

    def wish(self) -> Record | None:
        node = self.node
        record = node.record
        if not self.journal or node.is_stopping:
            return None
        if node.now < self.asked_until:
            is_allowed = (
                self.is_forced or self.is_in_sync() or (self.is_best and record and record.standby == node.name)
            )
        else:
            is_silent = node.now > self.heard_at + node.settings.failover_s
            is_allowed = is_silent and bool(node.arbiter) and not node.is_absent and self.is_in_sync()
        if not is_allowed or not self.journal.is_recoverable():
            return None
        is_loss = not self.is_in_sync()
        self.stop_confirming()
        self.dial_at = node.now
        self.journal.sync()
        self.journal.write_header()
        node.save(may_lack_records=is_loss)
        return node.claim(epochs=1 if node.arbiter else UNHEARD_EPOCHS)

    def swapped(self, record: Record) -> None:
        self.node.log.warning("taking over", epoch=record.epoch)
        self.node.network.send(Notice(self.node.exchange(), record))
        self.node.lead()

    def greet(self, peer: Peer, hello: Hello) -> None:
        self.node.tell(peer, "it is a standby itself")

    def leave(self) -> None:
        """For a node that is stopping. The primary goes on alone at once."""
        if self.receiver:
            self.node.network.send(Leaving())
        self.stop_confirming()

    def close(self) -> None:
        self.stop_confirming()
        self.node.network.hang_up()
        self.node.claims.drop(Claim.FOLLOWING)
        if self.journal:
            self.journal.sync()
            self.journal.write_header()
            self.journal.close()
