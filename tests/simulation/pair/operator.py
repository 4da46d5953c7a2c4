"""An operator who does as docs/standby.md says: of promoting and detaching, only one."""

from contextlib import suppress

from tradex_core.errors import TradexError
from tradex_core.runtime.standing import read_standing
from tradex_persister.replication import decisions
from tradex_persister.replication.following import Following


def decide(world, host):
    """Where there is no Lease. The operator remembers the decisions so far, which the other machine's file shows."""
    other = world.other(host)
    if not host.node or not host.is_running or not (record := host.node.record):
        return
    theirs = read_standing(other.directory) if other.directory.path.exists() else None
    their_record = theirs and theirs.record
    with suppress(TradexError), host.acting():
        if following := host.phase(Following):
            is_detached = their_record and their_record.epoch >= record.epoch and not their_record.standby
            if not following.is_connected() and (not is_detached or other in world.tainted):
                decisions.promote(host.node, accepts_loss=False)
                world.count("promotions")
        elif record.standby and host.node.phase.trouble and not world.network.has_handover():
            is_asked = (following := other.phase(Following)) and following.asked_until > world.now
            # A primary that has started again may have reached the very epoch of its promoted standby.
            is_promoted = their_record and their_record.epoch + (their_record.primary != record.primary) > record.epoch
            if not is_asked and not is_promoted:
                decisions.detach_standby(host.node)
                world.count("detachments")
        host.node.step(world.now)


def accept_loss(world):
    """Once neither machine can be sure to have everything, and neither goes on."""
    standbys = [host.phase(Following) for host in world.hosts]
    if not world.lease and all(standbys) and not any(standby.has_heard for standby in standbys):
        world.checks.may_lose = True  # the primary's volume is gone, and the standby has restarted since
    if not world.checks.may_lose:
        return
    for host in sorted(world.hosts, key=lambda host: not (host.node and host.node.is_named_primary())):
        with suppress(TradexError), host.acting():
            if host.node:
                decisions.promote(host.node, accepts_loss=True)
                world.count("forced promotions")
                return
