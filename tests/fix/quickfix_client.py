"""A real QuickFIX initiator in a process of its own, with the settings of examples/fix and so with validation."""

import importlib.util
import json
import queue
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

from tests.fix.initiator import check, fields_of
from tests.support.outside import ROOT, missing
from tests.support.waiting import wait_for

DICTIONARIES = Path(sys.prefix) / "share/quickfix"
FIXT_SETTINGS = f"""DefaultApplVerID=FIX.5.0SP2
TransportDataDictionary={DICTIONARIES}/FIXT11.xml
AppDataDictionary={DICTIONARIES}/FIX50SP2.xml
"""


def write_settings(venue, folder, account, version="FIX.4.4", target="TRADEX"):
    if not importlib.util.find_spec("quickfix"):
        missing("the Python package quickfix-ssl is not installed")
    text = (ROOT / "examples/fix/initiator.cfg").read_text()
    assert "UseDataDictionary=Y" in text
    changes = {"=7006": venue.address("fix")[1], "=alice": account, "=build": folder, "=.venv": sys.prefix}
    for old, new in (changes | {"=FIX.4.4": version, "=TRADEX": target}).items():
        assert old in text
        text = text.replace(old, f"={new}")
    path = folder / f"{account}.{target}.cfg"
    path.write_text(text.replace("FIX44", "FIX42") if version == "FIX.4.2" else text + FIXT_SETTINGS * ("T" in version))
    return path


class QuickFix:
    def __init__(self, settings, keys, symbol):
        command = [sys.executable, Path(__file__).with_name("quickfix_driver.py"), settings, json.dumps(keys)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)
        self.symbol = symbol
        self.unread = queue.Queue()
        self.seen = {"logon": [], "out": [], "admin": [], "application": []}
        self.reader = threading.Thread(target=self.read)
        self.reader.start()

    def read(self):
        for direction, text in map(json.loads, self.process.stdout):
            self.seen[direction].append(fields := fields_of(text))
            if direction == "application" or (direction, fields.get(35)) == ("out", "3"):
                self.unread.put(fields)

    def send(self, kind, fields, groups=None):
        """An empty value removes a tag."""
        fields = (groups or {55: self.symbol, 54: "1"}) | fields_of(fields)
        print(json.dumps([kind, {tag: value for tag, value in fields.items() if value}]), file=self.process.stdin)

    def ask(self, kind, fields, *answers):
        self.send(kind, fields)
        self.expect(*answers)

    def expect(self, *answers):
        for answer in answers:
            check(self.unread.get(timeout=60), answer)

    def reports(self, exec_type):
        return [message for message in self.seen["application"] if message.get(150) == exec_type]


@contextmanager
def running_quickfix(venue, folder, account, symbol, version="FIX.4.4", target="TRADEX"):
    """At the end it must have rejected nothing, and heard no ExecID twice."""
    settings = write_settings(venue, folder, account, version, target)
    engine = QuickFix(settings, {account: venue.all_keys[account]}, symbol)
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


def subscribe(engine, symbol):
    kinds = [(269, kind) for kind in "012"]
    engine.send("V", "262=book|263=1|264=0|265=1", {267: kinds, 146: [(55, symbol)]})
