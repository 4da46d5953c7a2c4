"""SoupBinTCP: the lobby and the gateway as a client finds them, and the client's decoder."""

from contextlib import suppress

from tests.fuzz.mutations import in_pieces, spoil_bytes, spoil_fields
from tests.fuzz.outcomes import check_journal
from tests.support.stepped import SteppedExchange
from tests.support.traffic import random_request, write_instruments
from tradex_core.records import REPORT_WIRE_OFFSET, REQUEST_WIRE_OFFSET, Report, ReportFlag
from tradex_core.runtime.keys import read_keys
from tradex_core.trading.orders import ExecutionReport
from tradex_core.trading.terms import KIND_NAMES, STATUS_NAMES
from tradex_core.wire import soup
from tradex_core.wire.codec import Decoder, encode_requests, split_reports

WORDS = [soup.packet(bytes([kind])) for kind in b"LOUR+SHAJZ"] + [b"\0\0", b"\x04\x00U", b"\x04\x01U", b"\xff\xff"]
WORDS += [b"ORDERS", b"POSITIONS", b"9" * 20, b" ", b"-1", "²".encode("latin-1")]


def drain(connection):
    received = b""
    with suppress(BlockingIOError, ConnectionError):
        while more := connection.recv(1 << 16):
            received += more
    return received


def client_bytes(chance, key):
    """A login and requests, spoiled in the login, in the framing or only in the fields."""
    login = soup.login_packet(
        key, chance.choice(["", "", "", "", "ORDERS", "POSITIONS"]), chance.choice([0, 1, 9, 2**62])
    )
    requests = [random_request(chance) for _ in range(chance.randint(1, 20))]
    for request in requests:
        request.sender, request.number = chance.randrange(3), chance.choice([0, 0, 0, chance.randrange(100)])
    requests = [spoil_fields(chance, request) if chance.random() < 0.6 else request for request in requests]
    body = b"".join(soup.packet(b"U", bytes(request)[REQUEST_WIRE_OFFSET:]) for request in requests)
    if chance.random() < 0.15:
        login = soup.login_packet(key, "ORDER", 0)
        body = soup.question_packet(chance.randrange(1, 50), chance.choice(["", "a"]))
    roll = chance.random()
    if roll < 0.3:
        return spoil_bytes(chance, login, WORDS, keep_size=roll < 0.2) + body
    return login + (spoil_bytes(chance, body, WORDS) if roll < 0.6 else body)


def fuzz_gateway(chance, folder, tally, machine):
    """Each answer is well formed, a bystander is served throughout, and every connection's slot comes back."""
    instruments = write_instruments(folder / "instruments.csv")
    with SteppedExchange(folder, instruments=instruments, ring_records=64, journal_file_bytes=1 << 17) as exchange:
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
                    decoder = Decoder()
                    tally["reports"] += len(split_reports(decoder.feed(drain(connection))))
                    tally.update(f"packets {kind.decode()}" for kind, _ in decoder.notices)
                bystander.send(encode_requests(bytes(random_request(chance)), 7, number, 0))
                settle()
                heard.feed(drain(bystander))
                assert heard.answered == number, "the bystander was not answered"
        settle(2 * 10**9)
        assert not door.lobby.waiting and not door.gateway.sockets.count, "a connection was never let go"
        check_journal(exchange.directory)


def server_bytes(chance):
    packets = [soup.packet(soup.ACCEPTED, b"SESSION".rjust(10) + b"1".rjust(20))]
    for seq in range(chance.randint(1, 20)):
        report = Report(kind=chance.choice(list(KIND_NAMES)), status=1, side=1, time_in_force=1, flags=ReportFlag.LAST)
        report.seq, report.sender, report.number, report.quantity, report.price = seq, 7, seq, 10, 100
        report.symbol, report.client_order_id = b"AAA", b"order"
        packets += [soup.packet(b"S", bytes(spoil_fields(chance, report))[REPORT_WIRE_OFFSET:]), soup.packet(b"H")]
    return b"".join(packets)


def decode(pieces):
    decoder = Decoder(7)
    try:
        return b"".join(map(decoder.feed, pieces)), decoder.notices, decoder.answered
    except soup.ProtocolError:
        return None


def fuzz_client(chance, _folder, tally, _machine):
    """The decoder raises nothing but ProtocolError, and how the bytes are cut up makes no difference."""
    for _ in range(100):
        data = spoil_bytes(chance, server_bytes(chance), WORDS)[:20_000]
        whole = decode([data])
        assert decode(in_pieces(chance, data)) == whole
        tally["decoded" if whole else "refused"] += 1
        for _, payload in whole[1] if whole else ():
            with suppress(soup.ProtocolError):
                soup.read_accepted(payload)
        for report in split_reports(whole[0]) if whole else ():
            if report.kind in KIND_NAMES and report.status in STATUS_NAMES:
                ExecutionReport(report).as_dict()
