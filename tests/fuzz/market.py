"""The retransmitter's JSON requests."""

import json
import os
from contextlib import closing

from tests.fuzz.mutations import spoil_json
from tests.simulation.people import trade_at_once
from tests.support.stepped import SteppedExchange
from tests.support.traffic import write_instruments
from tradex_core.streams.layout import Role
from tradex_retransmitter.answers import Answers, PendingAnswer
from tradex_retransmitter.archive import Archive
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
