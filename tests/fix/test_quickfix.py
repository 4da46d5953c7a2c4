"""A real QuickFIX initiator, with the settings of examples/fix and so with dictionary validation."""

import importlib.util
import json
import queue
import subprocess
import sys
import threading
from collections import Counter
from pathlib import Path

import pytest

from tests.fix.initiator import check, fields_of
from tests.support.outside import ROOT, missing
from tests.support.waiting import wait_for


def write_settings(venue, folder):
    if not importlib.util.find_spec("quickfix"):
        missing("the Python package quickfix-ssl is not installed")
    text = (ROOT / "examples/fix/initiator.cfg").read_text()
    assert "UseDataDictionary=Y" in text
    account = venue.new_account()
    changes = {"=7006": venue.address("fix")[1], "=alice": account, "=build": folder, "=.venv": sys.prefix}
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, f"={new}")
    (folder / "initiator.cfg").write_text(text)
    return account, [folder / "initiator.cfg", venue.directory.connection_file]


class QuickFix:
    def __init__(self, arguments, symbol):
        command = [sys.executable, Path(__file__).with_name("quickfix_driver.py"), *arguments]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)
        self.symbol = symbol
        self.unread = queue.Queue()
        self.seen = {"logon": [], "out": [], "admin": [], "application": []}
        self.reader = threading.Thread(target=self.read)
        self.reader.start()

    def read(self):
        for direction, text in map(json.loads, self.process.stdout):
            self.seen[direction].append(fields_of(text))
            if direction == "application":
                self.unread.put(fields_of(text))

    def send(self, kind, fields):
        print(json.dumps([kind, {55: self.symbol, 54: "1"} | fields_of(fields)]), file=self.process.stdin)

    def ask(self, kind, fields, *answers):
        self.send(kind, fields)
        self.expect(*answers)

    def expect(self, *answers):
        for answer in answers:
            check(self.unread.get(timeout=60), answer)

    def reports(self, exec_type):
        return [message for message in self.seen["application"] if message.get(150) == exec_type]


@pytest.fixture
def engine(venue, symbol, tmp_path):
    account, arguments = write_settings(venue, tmp_path)
    engine = QuickFix(arguments, symbol)
    engine.account = account
    try:
        wait_for(lambda: engine.seen["logon"], "QuickFIX to log on")
        yield engine
        engine.process.stdin.close()
        assert engine.process.wait(60) == 0
    finally:
        engine.process.kill()
        engine.reader.join()
    assert [message for message in engine.seen["out"] if message[35] in "3j"] == []
    assert [message[35] for message in engine.seen["admin"]].count("5") == 1
    exec_ids = [message[17] for message in engine.seen["application"] if 17 in message]
    assert len(set(exec_ids)) == len(exec_ids)


def test_it_trades_every_order_type_and_rejects_nothing(engine, other, symbol):
    other.sell(symbol, 10, "10")
    engine.ask("D", "11=market|40=1|38=2", "150=0|59=0", "150=F|39=2|6=10")
    engine.ask("D", "11=fok|40=2|44=10|38=9|59=4", "150=0", "150=4|14=0|151=0")
    engine.ask("D", "11=fok2|40=2|44=10|38=1|59=4", "150=0", "150=F|39=2")
    engine.ask("D", "11=post|40=2|44=10|38=1|18=6", "150=8|58=Post-only order would trade")
    engine.ask("D", "11=ioc|40=2|44=10|38=9|59=3", "150=0", "150=F|39=1|14=7|151=2", "150=4|14=7|151=0")
    engine.ask("D", "11=post2|40=2|44=5|38=1|18=6|59=1", "150=0|18=6|59=1")
    engine.ask("D", "11=iceberg|40=2|44=9|38=6|111=2", "150=0|111=2")
    other.sell(symbol, 3, "9")
    engine.expect("150=F|32=2|151=4", "150=F|32=1|151=3")
    engine.ask("G", "11=iceberg2|41=iceberg|40=2|44=8|38=7|111=2", "150=5|39=1|14=3|151=4|6=9")
    engine.ask("G", "11=iceberg3|41=iceberg2|40=2|44=8.001|38=7", "35=9|434=2|39=1")
    engine.ask("H", "11=iceberg2", "150=I|39=1")
    engine.ask("F", "11=iceberg4|41=iceberg2|38=7", "150=4|41=iceberg2")
    engine.ask("F", "11=late|41=iceberg4|38=7", "35=9|102=0")
    engine.ask("F", "11=lost|41=never|38=7", "35=9|102=1")
    engine.ask("H", "11=never", "150=I|39=8")
    engine.ask("D", "11=stop|40=3|99=11|38=1", "150=0|636=N")
    engine.ask("D", "11=stoplimit|40=4|99=11|44=12|38=2", "150=0|636=N")
    other.sell(symbol, 3, "11")
    other.buy(symbol, 1, "11")
    wait_for(lambda: len(engine.reports("F")) == 7, "the stops to trade")
    stops = [engine.unread.get(timeout=60) for _ in range(4)]
    assert sorted((message[11], message[150], message[39]) for message in stops) == [
        ("stop", "D", "0"),
        ("stop", "F", "2"),
        ("stoplimit", "D", "0"),
        ("stoplimit", "F", "1"),
    ]
    engine.ask("D", "11=pegged|40=P|38=1|18=M", "150=8|103=11")
    engine.ask("D", "11=nowhere|55=NOPE|40=1|38=1", "150=8|103=1")
    engine.ask("q", "11=all|530=7", "150=4|11=post2", "150=4|11=stoplimit", "35=r|531=7|533=2")
    engine.ask("q", "11=none|530=1|55=NOPE", "35=r|531=0|532=1")
    engine.ask("q", "11=none|530=2", "35=r|531=0|532=0")
    engine.ask("R", "131=quote", "35=j|372=R|380=3")
    engine.send("D", "11=priceless|40=2|38=1")
    check(wait_for(lambda: [message for message in engine.seen["admin"] if message[35] == "3"])[0], "371=44|373=1")


def test_each_fill_comes_once_although_services_are_killed_mid_flow(venue, engine, other, symbol):
    batch = 150
    victims = ("fix", "gateway", "fix", "fix")
    total = batch * len(victims)
    engine.ask("D", "11=resting|54=2|40=2|44=20|38=1000", "150=0")
    other.sell(symbol, 10 * total, "10", display_quantity=10)
    for turn, victim in enumerate(victims):
        for number in range(turn * batch, (turn + 1) * batch):
            engine.send("D", f"11=o{number}|40=2|44=10|38=1")
        wait_for(lambda: len(engine.reports("F")) > turn * batch, "the batch to begin")  # noqa: B023
        venue.kill(victim, wait=False)
    wait_for(lambda: len(engine.reports("F")) >= total, "every fill")
    venue.kill("fix", wait=False)
    other.cancel_all(symbol)
    other.buy(symbol, 5, "20")
    wait_for(lambda: len(engine.reports("F")) > total, "the fill from while it was away")
    engine.send("H", "11=resting|54=2")
    wait_for(lambda: engine.reports("I"), "all that came before")

    once = Counter(["resting", *(f"o{number}" for number in range(total))])
    assert Counter(message[11] for message in engine.reports("0")) == once
    assert Counter(message[11] for message in engine.reports("F")) == once
    assert len(engine.seen["application"]) == 2 * len(once) + 1
    with venue.client(engine.account) as door:
        assert door.positions() == {symbol: total - 5}


def test_the_example_runs(venue, symbol, tmp_path):
    command = [sys.executable, ROOT / "examples/fix/trade.py", *write_settings(venue, tmp_path)[1], symbol]
    lines = subprocess.run(command, capture_output=True, text=True, timeout=100, check=True).stdout.splitlines()
    assert [fields_of(line)[150] for line in lines] == ["0", "4"]
