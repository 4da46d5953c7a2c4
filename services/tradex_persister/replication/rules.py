"""The five rules that keep two primaries from both acknowledging, as questions. None of them reads a clock.

docs/standby.md gives the reasons. Time only decides when a machine tries something.
"""

from tradex_core.runtime.standing import Record
from tradex_persister.replication.messages import Hello, Place, Welcome


def may_take_over(record: Record, name: str, may_lack_records: bool) -> bool:
    """Rule 1. The swap is then made from this very record, once the standby has stopped confirming."""
    return record.standby == name and not may_lack_records


def may_stop_waiting(may_be_marked: bool) -> bool:
    """Rule 2. A standby may be marked from the start of a swap that marks it, until an own swap has unmarked it."""
    return not may_be_marked


def may_mark_in_sync(is_awaited: bool, has_all: bool) -> bool:
    """Rule 3."""
    return is_awaited and has_all


def must_yield(may_lack_records: bool, end: Place, standby: Hello) -> bool:
    """Rule 4, for a primary that starts. One that is behind may have an old volume, which nothing else would show."""
    is_behind = end < standby.end()
    return may_lack_records and is_behind if standby.may_lack_records else may_lack_records or is_behind


def may_start_alone(may_lack_records: bool) -> bool:
    """Rule 4, where the standby that is in sync does not answer."""
    return not may_lack_records


def may_set_aside(epoch: int, end: Place, welcome: Welcome) -> bool:
    """Rule 5. Only a later epoch voids what is here. Within one, the primary has all that its standby has."""
    is_kept = welcome.fork == end if welcome.fork else end.number < welcome.first_file
    return welcome.record.epoch > epoch or (welcome.record.epoch == epoch and is_kept)
