"""Records that cannot be true, under checksums that hold. Each is refused in words."""

import pytest

from tests.fuzz.market import Retransmitter
from tests.support.desks import ALICE, buy
from tests.support.journals import batches_of, change_record, change_snapshot, write_batches
from tests.support.stepped import SteppedExchange
from tradex_core import commands
from tradex_core.desk.layout import Totals
from tradex_core.errors import TradexError
from tradex_core.journal.files import journal_files
from tradex_core.journal.layout import Stream
from tradex_core.records import Command, CommandKind, Event, EventFlag, EventKind, Listing
from tradex_core.tables import save_table

LISTING_FAULTS = [
    ("group", 2),
    ("group", 253),
    ("allocation", 9),
    ("phase", 5),
    ("lot_places", 19),
    ("symbol", b'\xff"'),
]


def newest(directory, owner):
    snapshots = directory.snapshots_of(owner)
    return snapshots.path(snapshots.commands()[-1])


@pytest.mark.parametrize(("field", "value"), LISTING_FAULTS)
def test_a_listing_in_the_journal(directory, field, value):
    batches = list(batches_of(path := journal_files(directory.journal)[0]))
    commands = (record for batch in batches if batch.stream == Stream.COMMANDS for record in batch.records)
    record = next(record for record in commands if record[0] == CommandKind.LIST)
    setattr(Listing.from_buffer(record, Command.request.offset), field, value)
    write_batches(path, batches)
    for snapshot in directory.snapshots.iterdir():
        snapshot.unlink()
    with pytest.raises(TradexError, match=r"command 2 of the journal .* is not valid"):
        SteppedExchange(directory.path.parent)


@pytest.mark.parametrize(("field", "value"), LISTING_FAULTS)
def test_a_listing_in_a_snapshot(directory, field, value):
    def change(snapshot):
        setattr(Listing.from_buffer(records := bytearray(snapshot.state["listings"])), field, value)
        snapshot.state["listings"] = bytes(records)

    change_snapshot(newest(directory, "oms"), change)
    with pytest.raises(TradexError, match="listing 0 of the snapshot is not valid"):
        SteppedExchange(directory.path.parent)


@pytest.mark.parametrize("owner", ["oms", "matcher-0"])
@pytest.mark.parametrize(("table", "key"), [("state", "orders"), ("positions", Stream.EVENTS)])
def test_a_snapshot_that_lacks_a_part(directory, owner, table, key):
    change_snapshot(newest(directory, owner), lambda snapshot: getattr(snapshot, table).pop(key))
    with pytest.raises(TradexError, match="the snapshot has no "):
        SteppedExchange(directory.path.parent)


@pytest.mark.parametrize("fault", [{"symbol": 1 << 30}, {"reference": 1 << 40}, {"public_seq": -5}, {"price": -1}])
def test_an_event_on_its_way_to_market_data(directory, fault):
    path = journal_files(directory.journal)[0]
    events = [
        Event.from_buffer(r) for batch in batches_of(path) if batch.stream == Stream.EVENTS for r in batch.records
    ]
    at = next(at for at, e in enumerate(events, 1) if e.kind == EventKind.CANCELLED and e.flags & EventFlag.BOOK)
    with SteppedExchange(directory.path.parent) as exchange:
        change_record(directory.journal, Stream.EVENTS, at, Event, **fault)
        for snapshot in directory.snapshots.iterdir():
            snapshot.unlink()
        with pytest.raises(TradexError, match=f"event {at} does not follow from those before it"):
            Retransmitter(exchange).ask(b"{}")


def test_a_count_of_commands_that_would_make_checkpoints_without_end(directory):
    def forge(snapshot):
        snapshot.state["totals"] = bytes(8) + snapshot.state["totals"][8:]

    change_snapshot(newest(directory, "oms"), forge)
    with pytest.raises(TradexError, match="count of commands"):
        SteppedExchange(directory.path.parent)


def forge_last(directory, kind, change):
    """Change the newest command of a kind, and remove the snapshots, so that a start reads it."""
    for snapshot in directory.snapshots.iterdir():
        snapshot.unlink()
    for path in reversed(journal_files(directory.journal)):
        batches = list(batches_of(path))
        records = [record for batch in batches if batch.stream == Stream.COMMANDS for record in batch.records]
        if found := [record for record in records if record[0] == kind]:
            change(Command.from_buffer(found[-1]))
            write_batches(path, batches)
            return
    raise LookupError(kind)


def test_a_command_whose_events_never_come(tmp_path):
    """The matcher takes the events that the journal has for all of its own, so it writes no more."""
    with SteppedExchange(tmp_path, groups=1, journal_file_bytes=128 << 10) as exchange:
        exchange.submit(buy(ALICE, 1, 9, symbol="AAPL"))
        last = exchange.segment.streams[Stream.EVENTS].marks.head
    change_record(exchange.directory.journal, Stream.EVENTS, last, Event, flags=EventFlag.BOOK)
    with pytest.raises(TradexError, match=r"the events of group 0 end before command \d+ is answered"):
        SteppedExchange(tmp_path)


def test_a_matcher_whose_snapshot_is_behind_its_own_events(directory):
    """It would skip the events of new commands as a replay, and the OMS would wait for them."""
    with SteppedExchange(directory.path.parent) as exchange:
        exchange.operator.operate([commands.checkpoint()])
        exchange.settle()
    change_snapshot(newest(directory, "matcher-0"), lambda snapshot: snapshot.positions.update({Stream.EVENTS: 0}))
    with (
        pytest.raises(TradexError, match="the events of group 0 end before"),
        SteppedExchange(directory.path.parent) as exchange,
    ):
        exchange.submit(buy(ALICE, 1, 99, symbol="AAA"))


def test_a_journal_with_more_reports_than_its_commands_give(directory):
    """The OMS would skip new reports as a replay, and clients would wait for them."""
    change_snapshot(newest(directory, "oms"), lambda snapshot: snapshot.positions.update({Stream.REPORTS: 0}))
    with pytest.raises(TradexError, match=r"the journal has [\d,]+ reports, but its commands give [\d,]+"):
        SteppedExchange(directory.path.parent)


def test_an_order_whose_extension_is_missing(directory):
    forge_last(directory, CommandKind.NEW, lambda command: setattr(command.request, "extended", 1))
    with pytest.raises(TradexError, match=r"command \d+ of the journal .* is not valid"):
        SteppedExchange(directory.path.parent)


@pytest.mark.parametrize("day", [-1, 10**7, 2**40])
def test_a_trading_day_that_is_no_date(directory, day):
    def forge(snapshot):
        totals = Totals.from_buffer_copy(snapshot.state["totals"])
        totals.day = day
        snapshot.state["totals"] = bytes(totals)

    change_snapshot(newest(directory, "oms"), forge)
    with pytest.raises(TradexError, match=f"the trading day, {day}, is not a date"):
        SteppedExchange(directory.path.parent)


@pytest.mark.parametrize("owner", ["oms", "matcher-0"])
@pytest.mark.parametrize(("size", "words"), [(0, "has no orders"), (4096, "written by a newer release")])
def test_a_record_size_that_no_release_has_had(directory, owner, size, words):
    change_snapshot(newest(directory, owner), lambda each: each.state.update(save_table("orders", b"", size)))
    with pytest.raises(TradexError, match=words):
        SteppedExchange(directory.path.parent)
