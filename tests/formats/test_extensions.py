"""Extensions, from the socket to the journal and back. Some tests name 8 more bytes, as a later release would."""

import ctypes

import pytest

from tests.fuzz.outcomes import check_journal
from tests.support.desks import ALICE, buy
from tests.support.journals import batches_of, write_batches
from tests.support.soup import login_packet, packet, read_report, request
from tests.support.stepped import SteppedExchange
from tradex_cli.audit.verification import Verification
from tradex_core import commands
from tradex_core.engine.layout import Book
from tradex_core.engine.state import save_books
from tradex_core.instruments import Instrument, to_listing
from tradex_core.journal.files import journal_files
from tradex_core.journal.layout import Stream
from tradex_core.records import Extension, Reason, RequestExtension, RequestKind
from tradex_core.runtime.keys import read_keys

NAMED = Extension.unnamed.offset
FIELD = bytes(NAMED) + b"\x07\x00\x09"
FULL_REQUEST, FULL_REPORT = 152, 200


class Connection:
    """Written from docs/order-entry.md."""

    def __init__(self, exchange, greeting=b"format 2", account="alice", seq=0, session="", question=b""):
        self.exchange, self.socket = exchange, (exchange.door or exchange.open_door()).connect()
        key = read_keys(exchange.directory.keys_file)[account]
        self.socket.send((packet(b"+", greeting) if greeting else b"") + login_packet(key, seq, session) + question)
        exchange.step()
        while exchange.door.lobby.waiting:
            exchange.step()

    def send(self, message, extension=b""):
        self.socket.send(packet(b"U", message.ljust(FULL_REQUEST, b"\0") + extension if extension else message))

    def packets(self):
        for _ in range(3):
            self.exchange.settle()
        data, packets = self.socket.recv(1 << 20), []
        while data:
            size = int.from_bytes(data[:2])
            packets.append((data[2:3], data[3 : 2 + size]))
            data = data[2 + size :]
        return packets

    def reports(self):
        """Each one's kind, reason and extension."""
        payloads = [payload for kind, payload in self.packets() if kind == b"S"]
        return [(read_report(each[:136]).kind, each[2], each[FULL_REPORT:]) for each in payloads]


@pytest.fixture
def exchange(tmp_path):
    with SteppedExchange(tmp_path, journal_file_bytes=128 << 10) as exchange:
        yield exchange


def name_fields(exchange):
    exchange.oms.desk.intake.named_extension_bytes = NAMED + 8


@pytest.mark.parametrize(("greeting", "answer"), [(b"format 1", b"format 1"), (b"format 77", b"format 2")])
def test_the_exchange_says_which_format_it_will_use(exchange, greeting, answer):
    (told, accepted) = Connection(exchange, greeting).packets()
    assert (told, accepted[0]) == ((b"+", answer), b"A")


@pytest.mark.parametrize("greeting", [b"format 0", b"format two", b"format " + b"9" * 900])
def test_a_format_that_is_no_version_is_refused(exchange, greeting):
    assert Connection(exchange, greeting).packets() == [(b"+", b"A format is a number from 1 up, as in `format 2`")]


def test_a_connection_that_says_nothing_is_told_nothing_and_cannot_extend(exchange):
    name_fields(exchange)
    client = Connection(exchange, b"")
    assert [kind for kind, _ in client.packets()] == [b"A"]
    client.send(request(symbol="AAPL"), FIELD)
    assert client.reports() == [(b"J", Reason.INVALID_ORDER, b"")]


@pytest.mark.parametrize("kind", [b"N", b"A", b"C", b"X"])
def test_a_field_that_this_release_does_not_know_rejects_the_request_and_is_echoed(exchange, kind):
    client = Connection(exchange)
    client.send(request(symbol="AAPL", name="a"))
    client.send(
        request(
            kind,
            "AAPL",
            quantity=0 + (kind in b"NA"),
            cents=0 if kind == b"X" else 100,
            name="b" if kind == b"N" else "a",
        ),
        FIELD,
    )
    assert client.reports() == [(b"N", 0, b""), (b"J", Reason.INVALID_ORDER, FIELD)]
    assert exchange.oms.store.order_count == 1


def test_an_extension_of_zeros_is_none_and_one_that_is_too_long_is_rejected(exchange):
    client = Connection(exchange)
    client.send(request(symbol="AAPL"), bytes(144))
    client.send(request(symbol="AAPL"), bytes(145))
    assert client.reports() == [(b"N", 0, b""), (b"J", Reason.INVALID_ORDER, b"")]


def test_an_order_keeps_its_extension_in_every_report_and_through_a_restart(tmp_path):
    with SteppedExchange(tmp_path) as exchange:
        name_fields(exchange)
        new, old, bob = Connection(exchange), Connection(exchange, b""), Connection(exchange, account="bob")
        new.send(request(symbol="AAPL", quantity=5, name="kept"), FIELD)
        new.send(request(symbol="AAPL", cents=90, name="plain"))
        exchange.settle()
        bob.send(request(symbol="AAPL", side=2))
        assert new.reports() == [(b"N", 0, FIELD), (b"N", 0, b""), (b"F", 0, FIELD)]
        assert old.reports() == [(b"N", 0, b""), (b"N", 0, b""), (b"F", 0, b"")]
        assert bob.reports() == [(b"F", 0, b"")]
        exchange.operator.operate([commands.checkpoint()])
        exchange.settle()
    with SteppedExchange(tmp_path) as exchange:
        assert Connection(exchange, seq=3).reports() == [(b"F", 0, FIELD)]
        assert Connection(exchange, session="ORDERS").reports() == [(b"O", 0, FIELD), (b"O", 0, b""), (b"D", 0, b"")]
        asked = Connection(exchange, session="ORDER", question=packet(b"U", bytes(8) + b"kept"))
        assert asked.reports() == [(b"N", 0, FIELD), (b"F", 0, FIELD), (b"D", 0, b"")]
        client = Connection(exchange)
        client.send(request(b"A", quantity=4, name="kept"), FIELD)
        client.send(request(b"A", quantity=3, name="kept"), b"\x08")
        client.send(request(b"C", name="kept"))
        assert client.reports() == [
            (b"A", 0, FIELD),
            (b"J", Reason.INVALID_ORDER, b"\x08"),
            (b"C", Reason.REQUESTED, FIELD),
        ]
        assert Verification(exchange.directory).run().faults == []


def test_a_release_that_knows_a_field_replays_the_rejection_of_one_that_did_not(tmp_path):
    with SteppedExchange(tmp_path) as exchange:
        client = Connection(exchange)
        client.send(request(symbol="AAPL"), FIELD)
        assert client.reports() == [(b"J", Reason.INVALID_ORDER, FIELD)]
    with SteppedExchange(tmp_path) as exchange:
        name_fields(exchange)
        client = Connection(exchange, seq=1)
        client.send(request(symbol="AAPL"), FIELD)
        assert client.reports() == [(b"J", Reason.INVALID_ORDER, FIELD), (b"N", 0, FIELD)]
        assert exchange.oms.store.order_count == 1


@pytest.mark.parametrize("has_snapshot", [False, True])
def test_a_listing_keeps_its_extension_through_a_restart(tmp_path, has_snapshot):
    listing = to_listing(Instrument("LONG", base="BTC", quote="EUR", maker_fee_bps=-1, taker_fee_bps=2), 1)
    extension = listing.extension
    extension.unnamed[:] = range(len(extension.unnamed))
    with SteppedExchange(tmp_path, groups=1) as exchange:
        index = len(exchange.operator.listings())
        exchange.operator.operate([commands.list_symbol(index, listing)])
        exchange.operator.operate([commands.list_symbol(index + 1, to_listing(Instrument("PLAIN"), 1))])
        exchange.operator.operate([commands.checkpoint()] * has_snapshot)
        exchange.settle()
    with SteppedExchange(tmp_path) as exchange:
        records = save_books(exchange.matchers[0].engine.books)["books"]
        books = (Book * (len(records) // ctypes.sizeof(Book))).from_buffer_copy(records)
        expected = [bytes(extension), bytes(144)]
        assert [bytes(book.extension) for book in books[index:]] == expected
        assert [bytes(each) for each in exchange.segment.market_extensions[index : index + 2]] == expected
        assert Verification(exchange.directory).run().faults == []


def cut_last_record(directory, stream):
    """As if the host had failed before it was written, and so before anything that it caused."""
    (path,) = journal_files(directory.journal)
    batches = list(batches_of(path))
    last = max(index for index, batch in enumerate(batches) if batch.stream == stream)
    batches[last].records.pop()
    write_batches(path, [batch for batch in batches[: last + 1] if batch.records])


@pytest.mark.parametrize(
    ("stream", "before"), [(Stream.COMMANDS, []), (Stream.REPORTS, [(b"N", 0, FIELD)])], ids=["commands", "reports"]
)
def test_a_journal_that_ends_between_an_extension_and_its_record(tmp_path, stream, before):
    with SteppedExchange(tmp_path, journal_file_bytes=128 << 10) as exchange:
        name_fields(exchange)
        client = Connection(exchange)
        client.send(request(symbol="AAPL"), FIELD)
        assert client.reports() == [(b"N", 0, FIELD)]
    cut_last_record(exchange.directory, stream)
    check_journal(exchange.directory)
    with SteppedExchange(tmp_path) as exchange:
        client = Connection(exchange, seq=1)
        client.send(request(symbol="AAPL"))
        assert client.reports() == [*before, (b"N", 0, b"")]
        exchange.check_invariants()
        check_journal(exchange.directory)


def test_an_extension_that_a_killed_gateway_left_alone_changes_nothing(exchange):
    extension = RequestExtension(account=ALICE, kind=RequestKind.EXTENSION)
    extension.fields.unnamed[0] = 1
    exchange.submit(extension, buy(ALICE, 1, 9, symbol="AAPL"), extension)
    assert Connection(exchange, seq=1).reports() == [(b"N", 0, b"")]
