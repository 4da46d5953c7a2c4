"""The binary feed's formats: who gets which, and what format 2 adds."""

import socket
import struct

import pytest

from tests.market.live import ask, free_ports, instruments, messages_of, request_port
from tests.market.stage import SESSION, Stage
from tests.support.engines import new
from tests.support.live import LiveExchange
from tradex_client import MarketData
from tradex_core import Instrument, commands
from tradex_core.errors import InputError
from tradex_core.marketdata.messages import encode_packet
from tradex_core.records import Phase, Side
from tradex_core.runtime.settings import Settings
from tradex_core.wire.mold import HEADER, read_request


def test_a_listing_has_its_terms_at_the_documented_offsets_and_other_messages_stay_short(stage):
    stage.start(binary=True, format=2).packets()
    terms = {"min_quantity": "0.01", "max_quantity": 7, "band_percent": "2.5", "protection_ticks": 4}
    stage.list(2, Instrument("BTC", "0.05", "0.002", allocation="pro_rata", **terms))
    stage.apply(new(1, Side.SELL, 1500, 30, symbol=2), commands.set_phase(Phase.HALTED, 2))
    ((listing, order, status),) = map(messages_of, stage.packets())
    assert listing[:56] == struct.pack("<cBBBi4q16s", b"L", 0, 2, 3, 2, 0, 0, 0, 0, b"BTC")
    assert listing[56:] == struct.pack("<7qB", 5, 2, 10, 7000, 5 * 10**15, 2_500_000, 4, 1)
    assert (len(order), len(status)) == (56, 56)


@pytest.mark.parametrize("format", [1, 2])
def test_long_listings_fit_their_packets_and_are_sent_again_unchanged(tmp_path, format):
    with Stage(tmp_path, max_symbols=144) as stage:
        stage.start(binary=True, format=format).packets()
        events = []
        for index in range(144):
            memoryview(stage.segment.first_extensions[index]).cast("B")[index] = 9
            events.append(stage.list(index, Instrument(f"S{index}"))[:128])
        packets = stage.packets()
        messages = [message for packet in packets for message in messages_of(packet)]
        if format == 1:
            assert list(map(len, messages)) == [56] * 144
        else:
            assert [message[208:] for message in messages] == [bytes(index) + b"\t" for index in range(144)]
        first = 1
        for packet in packets:
            asked = b"".join(events[first - 1 : first + 24])
            assert encode_packet(SESSION.encode(), first, asked, stage.segment, format) == packet
            first += len(messages_of(packet))


@pytest.mark.parametrize(
    ("ending", "format"),
    [
        (b"", 1),
        (b"F\1", 1),
        (b"F\2", 2),
        (b"F\3", 2),
        *((bad, None) for bad in (b"F\0", b"F", b"\2", b"G\2", b"F\2\0")),
    ],
)
def test_a_request_gets_the_newest_format_that_both_understand(ending, format):
    request = read_request(HEADER.pack(b"S", 1, 1) + ending)
    assert (request and request.format) == format


@pytest.mark.parametrize(
    ("targets", "cause"),
    [
        (["127.0.0.1:9000?format=3"], r"may end only in \?format=1 or \?format=2"),
        (["127.0.0.1:9000?"], "may end only in"),
        (["127.0.0.1:9000", "udp://127.0.0.1:9000?format=2"], "also listed with another format"),
    ],
)
def test_a_bad_format_is_refused(targets, cause):
    with pytest.raises(InputError, match=cause):
        Settings(feed_targets=tuple(targets))


def test_each_target_and_each_request_gets_its_own_format(tmp_path):
    old_port, _, new_port, _ = free_ports(4)
    targets = f"127.0.0.1:{new_port}?format=2,127.0.0.1:{old_port}"
    with socket.socket(type=socket.SOCK_DGRAM) as old, socket.socket(type=socket.SOCK_DGRAM) as newer:
        for listener, port in (old, old_port + 1), (newer, new_port + 1):
            listener.bind(("127.0.0.1", port))
            listener.settimeout(30)
        with LiveExchange(tmp_path, *instruments(tmp_path, "MSFT"), feed_targets=targets) as exchange:
            channel = ask(exchange, type="instruments")["channels"][0]
            assert channel["targets"] == [f"udp://127.0.0.1:{port}" for port in (old_port, new_port)]
            assert channel["formats"] == [1, 2]
            exchange.tradex("ctl", "add-instrument", "NEW", "--group", 1)
            for listener, ending, size in (old, b"", 56), (newer, b"F\2", 114):
                while b"NEW" not in (packet := listener.recv(2000))[HEADER.size :]:
                    pass
                assert len(messages_of(packet)[-1]) == size
                with request_port(exchange, 1) as port:
                    port.send(packet[: HEADER.size] + ending)
                    assert port.recv(2000) == packet
            with (
                MarketData.from_file(
                    exchange.data, ["AAPL"], transport="udp", target=f"127.0.0.1:{new_port}"
                ) as market,
                exchange.client("bob") as bob,
            ):
                bob.buy("AAPL", 7, 1)
                assert next(market).quantity == 7
