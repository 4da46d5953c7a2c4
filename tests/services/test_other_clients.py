"""Other people's SoupBinTCP: the nasdaq-protocols client, and tshark reading what passed between it and us."""

import asyncio
import struct
import subprocess

from tests.support.live import LiveExchange
from tests.support.outside import package, tool
from tests.support.soup import read_report, request


async def trade_through_a_recorder(exchange, recording):
    soup = package("nasdaq_protocols.soup")

    async def copy(source, target, is_client):
        while data := await source.read(1400):
            recording.append((is_client, data))
            target.write(data)
        target.close()

    async def relay(reader, writer):
        upstream_reader, upstream_writer = await asyncio.open_connection(*exchange.address("orders"))
        await asyncio.gather(copy(reader, upstream_writer, True), copy(upstream_reader, writer, False))

    async with await asyncio.start_server(relay, "127.0.0.1", 0) as recorder:
        key = exchange.keys["alice"]
        session = await soup.connect_async(recorder.sockets[0].getsockname(), key[:6], key[6:], sequence=1)
        session.send_unseq_data(request(b"N", "AAPL", 1, 100, 1230, name="buy"))
        session.send_unseq_data(request(b"N", "AAPL", 2, 40, 1230, name="sell"))
        reports = [read_report(bytes((await session.receive_msg()).data)) for _ in range(3)]
        while recording[-1] != (False, b"\0\1H"):
            await asyncio.sleep(0.02)
        await session.close()
    return reports


def write_capture(path, recording):
    """A pcap of raw IPv4, with the exchange on port 7001."""
    sent, frames = {True: 1, False: 1}, []
    for is_client, data in recording:
        ports = (40_000, 7001) if is_client else (7001, 40_000)
        tcp = struct.pack(">HHIIBBHI", *ports, sent[is_client], sent[not is_client], 0x50, 0x18, 65_535, 0)
        ip = struct.pack(">BBHIBBH", 0x45, 0, 40 + len(data), 0, 64, 6, 0) + bytes([127, 0, 0, 1]) * 2
        frames.append(struct.pack("<4I", 0, 0, 40 + len(data), 40 + len(data)) + ip + tcp + data)
        sent[is_client] += len(data)
    path.write_bytes(struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65_535, 101) + b"".join(frames))


def test_nasdaq_protocols_trades_and_tshark_finds_every_packet_well_formed(tmp_path):
    tshark, recording = tool("tshark"), []
    package("nasdaq_protocols.soup")
    with LiveExchange(tmp_path) as exchange:
        reports = asyncio.run(asyncio.wait_for(trade_through_a_recorder(exchange, recording), 60))
    assert [(report.kind, report.client_order_id, report.last_quantity) for report in reports] == [
        (b"N", "buy", 0),
        (b"F", "sell", 40),
        (b"F", "buy", 40),
    ]
    write_capture(tmp_path / "orders.pcap", recording)
    command = [
        tshark,
        "-r",
        tmp_path / "orders.pcap",
        "-d",
        "tcp.port==7001,soupbintcp",
        "-V",
        "-Y",
        "tcp.srcport==7001",
    ]
    decoded = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Malformed" not in decoded
    assert "Expert Info" not in decoded
    assert f"Session: {exchange.segment.session}" in decoded
    for kind, count in [("Login Accepted", 1), ("Sequenced Data", 3), ("Server Heartbeat", 1)]:
        assert decoded.count(f"Packet Type: {kind}") == count
