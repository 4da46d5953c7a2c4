"""The binary feed over a lossy network, and as tshark reads it."""

import subprocess

from tests.market.namespace import run_in_namespace
from tests.support.engines import new
from tests.support.outside import shared, tool
from tests.support.waiting import wait_for
from tradex_core import Instrument
from tradex_core.records import Side


def test_two_listeners_end_with_the_matchers_book_though_a_tenth_of_the_packets_is_lost(tmp_path):
    shared("data/nasdaq/orders.csv")
    run_in_namespace("tests.market.lossy", tmp_path)


def test_tshark_reads_the_sequence_numbers_and_counts(stage, tmp_path):
    stage.start(binary=True)
    stage.list(0, Instrument("AAPL"))
    stage.apply(*(new(number, Side.BUY, 1, number) for number in range(1, 60)))
    packets = stage.packets() + wait_for(stage.heartbeats, "a heartbeat")[:1]
    dump = "".join(f"0 {packet.hex(' ')}\n" for packet in packets)
    subprocess.run(
        [tool("text2pcap"), "-q", "-u", "9,15000", "-", tmp_path / "feed"], input=dump, text=True, check=True
    )
    fields = [f"-emoldudp64.{name}" for name in ("session", "sequence", "count", "msgseq", "msglen")]
    command = [tool("tshark"), "-r", tmp_path / "feed", "-dudp.port==15000,moldudp64", "-Tfields", *fields]
    output = subprocess.run([*command, "-e_ws.expert.message"], capture_output=True, text=True, check=True).stdout

    def line(first, count):
        numbers = range(first, first + count)
        return ["SESSION001", str(first), str(count), ",".join(map(str, numbers)), ",".join("56" for _ in numbers), ""]

    expected = [line(*packet) for packet in [(1, 25), (26, 25), (51, 10), (61, 0)]]
    assert [each.split("\t") for each in output.splitlines()] == expected
