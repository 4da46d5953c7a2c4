"""The operator's decisions: each is begun at once or refused, and gives a function that says when it has been made."""

from collections.abc import Callable

from tradex_core.errors import TradexError
from tradex_persister.replication.following import Following
from tradex_persister.replication.leading import Leading
from tradex_persister.replication.node import Node
from tradex_persister.replication.starting import Starting

FLAG = "--lose-acknowledged-orders"
LOSS = (
    f"{FLAG} goes on without the orders and trades that only the other machine has, under a new session name. "
    "Stop that machine first"
)

IsDone = Callable[[], bool]


def promote(node: Node, *, accepts_loss: bool) -> IsDone:
    phase = node.phase
    if isinstance(phase, Following):
        if not phase.journal or not phase.journal.is_recoverable():
            raise TradexError("this standby has no whole copy of the exchange yet, so it cannot be promoted")
        if not phase.is_in_sync() and not accepts_loss:
            raise TradexError(f"this standby {phase.why_not_in_sync()}. {LOSS}")
        phase.ask(is_forced=accepts_loss)
    elif isinstance(phase, Starting) and node.record and node.record.standby:
        if not accepts_loss or phase.damage:
            raise TradexError(f"this machine is the primary, and is {phase.trouble}")
        phase.is_dismissed = True
    return lambda: isinstance(node.phase, Leading)


def detach_standby(node: Node) -> IsDone:
    phase = node.phase
    if isinstance(phase, Starting):
        if node.standing.may_lack_records:
            raise TradexError(f"this machine is {phase.trouble}")
        phase.is_dismissed = True
        return lambda: isinstance(node.phase, Leading)
    if not isinstance(phase, Leading):
        raise TradexError("this machine is a standby, and it is the primary that detaches one")
    phase.is_dismissed = bool(phase.awaited)
    return lambda: not phase.is_dismissed


def handover(node: Node) -> IsDone:
    phase = node.phase
    if not isinstance(phase, Leading):
        raise TradexError(
            f"nothing is handed over: this machine is {'a standby' if phase.role == 'standby' else 'starting'}"
        )
    if cause := phase.why_no_handover():
        raise TradexError(f"nothing is handed over: {cause}")
    phase.hand_over()
    return lambda: isinstance(node.phase, Following)
