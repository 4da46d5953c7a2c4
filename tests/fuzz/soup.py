"""SoupBinTCP: the lobby and the gateway as a client finds them, and the client's decoder."""

from contextlib import suppress

from tests.fuzz.mutations import in_pieces, some_number, spoil_bytes, spoil_fields
from tests.fuzz.outcomes import check_journal
from tests.simulation.processes import NAMED_EXTENSION_BYTES
from tests.support.stepped import SteppedExchange
from tests.support.traffic import random_request, write_instruments
from tradex_core.records import (
    EXTENSION_BYTES,
    REPORT_WIRE_OFFSET,
    REQUEST_WIRE_OFFSET,
    Extension,
    Report,
    ReportFlag,
    ReportKind,
    TimeInForce,
)
from tradex_core.runtime.keys import read_keys
from tradex_core.trading.orders import ExecutionReport
from tradex_core.trading.terms import KIND_NAMES, STATUS_NAMES
from tradex_core.wire import soup
from tradex_core.wire.codec import Decoder, encode_requests, split_reports

WORDS = [soup.packet(bytes([kind])) for kind in b"LOUR+SHAJZ"] + [b"\0\0", b"\x04\x00U", b"\x04\x01U", b"\xff\xff"]
WORDS += [b"ORDERS", b"POSITIONS", b"9" * 20, b" ", b"-1", "²".encode("latin-1")]
WORDS += [soup.FORMAT_WORD, soup.format_packet(1), soup.format_packet(2)]
FULL_REPORT = Report.client_order_id.offset + Report.client_order_id.size - REPORT_WIRE_OFFSET
EXTENSION_SIZES = [1, NAMED_EXTENSION_BYTES, NAMED_EXTENSION_BYTES + 1, EXTENSION_BYTES, EXTENSION_BYTES + 1, 800]


def drain(connection):
    received = b""
    with suppress(BlockingIOError, ConnectionError):
        while more := connection.recv(1 << 16):
            received += more
    return received


def some_extension(chance):
    """Most often none. One may be all zero, set a byte that has no name, or be too long."""
    size = chance.choice(EXTENSION_SIZES) if chance.random() < 0.4 else 0
    return chance.randbytes(chance.choice([0, min(size, NAMED_EXTENSION_BYTES), size])).ljust(size, b"\0")


def with_terms(chance, request):
    """A request's packet. Random bytes would hardly ever be an expiry, a trail or a symbol that is listed."""
    extension = some_extension(chance)
    if chance.random() < 0.3:
        fields = chance.choice(
            [Extension(expire_time=4 * 10**18), Extension(trail=1), Extension(long_symbol=b"A" * 17)]
        )
        request.time_in_force = TimeInForce.GTD if fields.expire_time else request.time_in_force
        extension = bytes(spoil_fields(chance, fields) if chance.random() < 0.3 else fields)
    return soup.packet(b"U", bytes(request)[REQUEST_WIRE_OFFSET:] + extension)


def greeting(chance):
    """What a client may say of its format before the login: nothing, once or several times."""
    versions = chance.choice([[], [2], [2], [2], [1], [2, 1], [1, 2], [some_number(chance)]])
    texts = [b"%b%d" % (soup.FORMAT_WORD, version) for version in versions]
    texts = [spoil_bytes(chance, text, WORDS)[:2000] if chance.random() < 0.15 else text for text in texts]
    return b"".join(soup.packet(soup.DEBUG, text) for text in texts)


def client_bytes(chance, key):
    """A login and requests, spoiled in the login, in the framing or only in the fields."""
    login = soup.login_packet(
        key, chance.choice(["", "", "", "", "ORDERS", "POSITIONS"]), chance.choice([0, 1, 9, 2**62])
    )
    requests = [random_request(chance) for _ in range(chance.randint(1, 20))]
    for request in requests:
        request.sender, request.number = chance.randrange(3), chance.choice([0, 0, 0, chance.randrange(100)])
    requests = [spoil_fields(chance, request) if chance.random() < 0.6 else request for request in requests]
    body = b"".join(with_terms(chance, each) for each in requests)
    if chance.random() < 0.15:
        login = soup.login_packet(key, "ORDER", 0)
        body = soup.question_packet(chance.randrange(1, 50), chance.choice(["", "a"]))
    login = greeting(chance) + login
    roll = chance.random()
    if roll < 0.3:
        return spoil_bytes(chance, login, WORDS, keep_size=roll < 0.2) + body
    return login + (spoil_bytes(chance, body, WORDS) if roll < 0.6 else body)


def check_answers(received, tally):
    decoder = Decoder(0, soup.FORMAT_VERSION)
    extended = [report for report in split_reports(decoder.feed(received)) if report.extended]
    formats = [text for kind, text in decoder.notices if kind == soup.DEBUG and text.startswith(soup.FORMAT_WORD)]
    assert set(formats) <= {b"format 1", b"format 2"}, formats
    assert not extended or formats[-1:] == [b"format 2"], "a client was sent a format that it did not ask for"
    tally["reports"] += decoder.report_count
    tally.update("extended rejections" if each.kind == ReportKind.REJECTED else "extended orders" for each in extended)
    tally.update(text.decode() for text in formats)
    tally.update(f"packets {kind.decode()}" for kind, _ in decoder.notices)


def fuzz_gateway(chance, folder, tally, machine):
    """Each answer is well formed, a bystander is served throughout, and every connection's slot comes back."""
    instruments = write_instruments(folder / "instruments.csv")
    with SteppedExchange(folder, instruments=instruments, ring_records=64, journal_file_bytes=1 << 17) as exchange:
        exchange.oms.desk.intake.named_extension_bytes = NAMED_EXTENSION_BYTES
        door, keys = exchange.open_door(), read_keys(exchange.directory.keys_file)

        def settle(duration_ns=1_000_000):
            for _ in range(3):
                machine.now_ns.value += duration_ns
                exchange.settle()

        with door.connect() as bystander:
            bystander.send(soup.login_packet(keys["bob"], "", 0))
            heard = Decoder(7)
            for number in range(1, 21):
                with door.connect() as connection:
                    for piece in in_pieces(chance, client_bytes(chance, keys["alice"])[:100_000]):
                        with suppress(BlockingIOError, ConnectionError):
                            connection.send(piece)
                        exchange.step()
                    settle(chance.choice([10**6, 10**6, 2 * 10**9]))
                    check_answers(drain(connection), tally)
                bystander.send(encode_requests(bytes(random_request(chance)), 7, number, 0))
                settle()
                heard.feed(drain(bystander))
                assert heard.answered == number, "the bystander was not answered"
        settle(2 * 10**9)
        assert not door.lobby.waiting and not door.gateway.sockets.count, "a connection was never let go"
        exchange.check_invariants()
        check_journal(exchange.directory)


def server_bytes(chance):
    packets = [soup.packet(soup.ACCEPTED, b"SESSION".rjust(10) + b"1".rjust(20))]
    for seq in range(chance.randint(1, 20)):
        report = Report(kind=chance.choice(list(KIND_NAMES)), status=1, side=1, time_in_force=1, flags=ReportFlag.LAST)
        report.seq, report.sender, report.number, report.quantity, report.price = seq, 7, seq, 10, 100
        report.symbol, report.client_order_id = b"AAA", b"order"
        payload = bytes(spoil_fields(chance, report))[REPORT_WIRE_OFFSET:][:FULL_REPORT] + some_extension(chance)
        packets += [soup.packet(b"S", payload), soup.packet(b"H")]
    return b"".join(packets)


def decode(pieces, format_version):
    decoder = Decoder(7, format_version)
    try:
        return b"".join(map(decoder.feed, pieces)), decoder.notices, decoder.answered
    except soup.ProtocolError:
        return None


def fuzz_client(chance, _folder, tally, _machine):
    """The decoder raises nothing but ProtocolError, and how the bytes are cut up makes no difference."""
    for _ in range(100):
        data = spoil_bytes(chance, server_bytes(chance), WORDS)[:20_000]
        format_version = chance.choice([1, 2])
        whole = decode([data], format_version)
        assert decode(in_pieces(chance, data), format_version) == whole
        tally["decoded" if whole else "refused"] += 1
        for _, payload in whole[1] if whole else ():
            with suppress(soup.ProtocolError):
                soup.read_accepted(payload)
        reports = split_reports(whole[0]) if whole else []
        for index, report in enumerate(reports):
            if report.extended:
                assert format_version > 1 and index and reports[index - 1].kind == ReportKind.EXTENSION
                tally["extended"] += 1
            if report.kind in KIND_NAMES and report.status in STATUS_NAMES:
                ExecutionReport(report).as_dict()
