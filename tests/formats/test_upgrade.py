"""Starting on a directory of version 1, with a kill at each step, and refusing one of a later release."""

import itertools
import os
import shutil
from pathlib import Path
from unittest.mock import patch

import pytest

from tests.support.desks import ALICE, buy
from tests.support.stepped import SteppedExchange
from tradex_cli.audit.verification import Verification
from tradex_core import commands
from tradex_core.errors import TradexError
from tradex_core.journal.files import journal_files, read_header
from tradex_core.records import RULES_VERSION
from tradex_core.runtime.directory import DIRECTORY_VERSION

SETTINGS = {"journal_file_bytes": 128 << 10}


class Killed(BaseException):
    pass


def unpack(folder):
    shutil.unpack_archive(Path(__file__).with_name("v1-killed.tar.xz"), folder)
    return folder


def books_of(exchange):
    state = exchange.oms.desk.save()
    return [state[name] for name in ("orders", "positions", "listings")]


def start_until_sync(folder, count):
    """Says whether the start was cut short, just before it synced a file for the `count`-th time."""
    syncs, fsync = itertools.count(1), os.fsync

    def dying(descriptor):
        if next(syncs) == count:
            raise Killed
        fsync(descriptor)

    try:
        with patch.object(os, "fsync", dying), SteppedExchange(folder, **SETTINGS):
            return False
    except Killed:
        return True


def test_a_kill_at_any_step_of_the_upgrade_loses_nothing(tmp_path):
    with SteppedExchange(unpack(tmp_path / "whole"), **SETTINGS) as exchange:
        expected = books_of(exchange)
    for count in itertools.count(1):
        folder = unpack(tmp_path / str(count))
        if not start_until_sync(folder, count):
            break
        with SteppedExchange(folder, **SETTINGS) as exchange:
            assert books_of(exchange) == expected
            assert exchange.oms.store.read_totals().rules_version == RULES_VERSION
            assert exchange.directory.identity().version == DIRECTORY_VERSION
            assert [read_header(path).version for path in journal_files(exchange.directory.journal)] == [1, 2]
            assert Verification(exchange.directory).run().faults == []
    assert count > 5


@pytest.mark.parametrize("has_snapshot", [False, True])
def test_the_rules_of_a_later_release_are_refused(tmp_path, has_snapshot):
    with (
        patch("tradex_core.versions.RULES_VERSION", RULES_VERSION + 1),
        SteppedExchange(tmp_path, **SETTINGS) as later,
    ):
        later.operator.operate([commands.set_rules(RULES_VERSION + 1)])
        later.submit(buy(ALICE, 1, 10, symbol="AAPL"))
        later.operator.operate([commands.checkpoint()] * has_snapshot)
        later.settle()
    with pytest.raises(TradexError, match=f"rules of version {RULES_VERSION + 1}, and this release knows"):
        SteppedExchange(tmp_path, **SETTINGS)
