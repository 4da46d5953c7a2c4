"""A break of each of the five rules, so that the simulation can show that it would catch it. Each gives a patch."""

from unittest.mock import patch

from tradex_persister import opening
from tradex_persister.replication import journal_copy, rules


def takes_over_out_of_sync():
    return patch.object(rules, "may_take_over", lambda record, name, may_lack_records: not may_lack_records)


def goes_alone_before_its_swap():
    return patch.object(rules, "may_stop_waiting", lambda may_be_marked: True)


def marks_in_sync_too_soon():
    return patch.object(rules, "may_mark_in_sync", lambda is_awaited, has_all: True)


def never_yields():
    return patch.object(rules, "must_yield", lambda *_: False)


def starts_alone_after_a_loss():
    return patch.object(rules, "may_start_alone", lambda may_lack_records: True)


def epoch_is_not_in_the_journal():
    return patch.object(opening, "epoch_of", lambda directory: 0)


def keeps_void_snapshots():
    return patch.object(journal_copy, "copied_names", lambda *_: [])


RULES = {
    takes_over_out_of_sync: 1,
    goes_alone_before_its_swap: 2,
    marks_in_sync_too_soon: 3,
    never_yields: 4,
    starts_alone_after_a_loss: 4,
    epoch_is_not_in_the_journal: 5,
    keeps_void_snapshots: 5,
}
BUGS = {plant.__name__: plant for plant in RULES}
