"""The retransmitter's requests: JSON, and MoldUDP64."""

import json
import os
import select
import socket
from contextlib import closing

from tests.fuzz.mutations import spoil_bytes, spoil_json
from tests.market.live import messages_of
from tests.simulation.people import trade_at_once
from tests.support.stepped import SteppedExchange
from tests.support.traffic import write_instruments
from tradex_core.runtime.settings import Settings
from tradex_core.streams.layout import Role
from tradex_core.telemetry.layout import Count, Meter
from tradex_core.wire.mold import HEADER
from tradex_retransmitter.answers import Answers, PendingAnswer
from tradex_retransmitter.archive import Archive
from tradex_retransmitter.datagrams import Datagrams
from tradex_retransmitter.history import History
from tradex_retransmitter.index import Index

TOPICS = [
    f"{kind}:{symbol}:" for kind in ("trades", "depth", "orders", "status", "quotes") for symbol in ("AAA", "BBB")
]
EXAMPLES = [{"type": "retransmit", "topic": topic, "from": 1, "count": 20, "id": 1} for topic in TOPICS]
EXAMPLES += [{"type": "snapshot", "topic": topic, "levels": 2, "id": "a"} for topic in TOPICS]
EXAMPLES += [{"type": "instruments", "session": None}]


class Retransmitter:
    """With a cache so small that most answers come from the journal."""

    def __init__(self, exchange):
        self.archive, self.index = Archive(exchange.segment, exchange.directory, None), Index(None, "")
        self.history = History(exchange.segment, exchange.directory, self.archive, 64)
        self.answers = Answers(self.history, exchange.settings, exchange.segment.meters[Role.RETRANSMITTER])

    def ask(self, text):
        self.history.follow()
        if isinstance(answer := self.answers.answer(text), PendingAnswer):
            self.archive.finish(self.index, self.archive.searches.get_nowait())
            answer = answer.finish()
        return json.loads(answer)

    def close(self):
        os.close(self.archive.finished)


def fuzz_retransmitter(chance, folder, tally, _machine):
    """Every request gets a JSON answer."""
    with SteppedExchange(folder, instruments=write_instruments(folder / "instruments.csv")) as exchange:
        trade_at_once(exchange, chance, 200)
        with closing(Retransmitter(exchange)) as retransmitter:
            for _ in range(300):
                answer = retransmitter.ask(spoil_json(chance, EXAMPLES))
                assert answer["session"] == exchange.segment.session
                tally["refused" if "error" in answer else "answered"] += 1


def fuzz_mold_requests(chance, folder, tally, _machine):
    """A datagram gets one whole packet, in no newer format than it named, or is counted as refused."""
    with (
        SteppedExchange(folder, instruments=write_instruments(folder / "instruments.csv")) as exchange,
        closing(Retransmitter(exchange)) as retransmitter,
        socket.socket(type=socket.SOCK_DGRAM) as asker,
    ):
        trade_at_once(exchange, chance, 100)
        retransmitter.history.follow()
        meter = Meter()
        datagrams = Datagrams(Settings(ports={"retransmit_udp-0": 0}), 1, meter)
        with datagrams.ports[0].socket as port:
            asker.settimeout(30)
            asker.connect(port.getsockname())
            for _ in range(200):
                header = HEADER.pack(exchange.segment.session.encode(), chance.choice([1, 2, 60]), chance.randrange(40))
                request = header + chance.choice([b"", b"F\1", b"F\2", b"F\2", b"F" + chance.randbytes(1)])
                request = spoil_bytes(chance, request)[:2000] if chance.random() < 0.5 else request
                refused = meter.counts[Count.GAP_REQUESTS_REFUSED]
                asker.send(request)
                assert select.select([port], [], [], 30)[0]
                datagrams.serve(retransmitter.history, 0)
                if datagrams.replies:
                    retransmitter.archive.finish(retransmitter.index, retransmitter.archive.searches.get_nowait())
                    datagrams.serve(retransmitter.history, 0)
                if meter.counts[Count.GAP_REQUESTS_REFUSED] > refused:
                    tally["refused"] += 1
                    continue
                is_long = any(len(message) != 56 for message in messages_of(asker.recv(65_536)))
                assert len(request) in (20, 22) and (not is_long or request[21] >= 2)
                tally["long" if is_long else "answered"] += 1
