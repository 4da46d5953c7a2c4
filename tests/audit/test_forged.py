"""Records that cannot be true, under checksums that hold. Each is refused in words."""

import pytest

from tests.fuzz.market import Retransmitter
from tests.support.journals import batches_of, change_record, change_snapshot, write_batches
from tests.support.stepped import SteppedExchange
from tradex_core.errors import TradexError
from tradex_core.journal.files import journal_files
from tradex_core.journal.layout import Stream
from tradex_core.records import Command, CommandKind, Event, EventFlag, EventKind, Listing

LISTING_FAULTS = [
    ("group", 2),
    ("group", 253),
    ("allocation", 9),
    ("phase", 3),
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
