"""QuickFIX's acceptance scripts, against the real service.

Each script takes a new account, so its sequence numbers start from 1. Messages are compared by field, apart from times
and the wording of Text. A Reject may name a tag where QuickFIX names none.
"""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.fix.initiator import Wire, fields_of, timestamp, with_checksum
from tests.support.outside import SHARED, shared

CLASSES = SHARED / "data/fix44/CLASSES.tsv"
ROWS = [line.split("\t") for line in CLASSES.read_text().splitlines()] if CLASSES.exists() else []
SESSION_SCRIPTS = [name for name, kind in ROWS if kind == "session"]
# This one expects a Logout that comes after a gap to be answered with no attempt to fill the gap.
NAMES = SESSION_SCRIPTS + [name for name, kind in ROWS if kind == "app-in" and name != "RejectResentMessage.def"]
SCRIPTS = [f"{version}/{name}" for version in ("fix42", "fix44", "fix50sp2") for name in NAMES]
SCRIPTS = [name for name in SCRIPTS if name != "fix42/SessionReset.def"]  # there is none
SCRIPTS += ["fix50sp2/1d_InvalidLogonNoDefaultApplVerID.def"] * bool(ROWS)
STEP = re.compile(r"([iIeE])(?:(\d),)?(.*)")
UNCOMPARED = {8, 9, 10, 52, 58, 122}


def complete(text, account, key):
    """Fill in the times, the CompIDs, the key, and the length and checksum unless the script has its own."""
    text = re.sub(r"<TIME([+-]\d+)?>", lambda time: timestamp(int(time[1] or 0)), text)
    text = re.sub("=TW(42|44|50SP2)\x01", f"={account}\x01", text).replace("=ISLD\x01", "=TRADEX\x01")
    if "\x0135=A\x01" in text:
        text += f"95=16\x0196={key}\x01" if text.startswith("8=FIX.4.2") else f"554={key}\x01"
    if "\x019=" not in text:
        begin, _, body = text.partition("\x01")
        text = f"{begin}\x019={len(body)}\x01{body}"
    return text.encode() if "\x0110=" in text else with_checksum(text.encode())


def compare(message, text, account):
    assert message is not None, f"the connection closed before {text!r}"
    expected = fields_of(text) | {49: "TRADEX", 56: account}
    if expected[35] == "j":  # QuickFIX adds a field that its own dictionary does not allow there
        expected.pop(1137, None)
    assert expected.keys() - {8, 9, 10} <= message.keys(), (message, expected)
    ignored = UNCOMPARED | ({371} - expected.keys())
    assert {tag: message[tag] for tag in message.keys() - ignored} == {
        tag: expected[tag] for tag in expected.keys() - ignored
    }


def play(venue, script):
    wires = {}
    try:
        for line in script.read_text().split("\n"):
            if not (step := STEP.match(line.strip())):
                continue
            action, connection, text = step[1], step[2] or "1", step[3]
            if (action, text) == ("i", "CONNECT"):
                account = account if wires else venue.new_account()  # noqa: F821
                wires[connection] = Wire(venue.address("fix"))
            elif action == "I":
                wires[connection].socket.sendall(complete(text, account, venue.keys[account]))
            elif action == "E":
                compare(wires[connection].receive(), text, account)
                assert text.startswith(f"8={wires[connection].version}\x01")
            else:
                assert text == "DISCONNECT"
                assert action == "i" or wires[connection].receive() is None
                wires.pop(connection).socket.close()
    finally:
        for wire in wires.values():
            wire.socket.close()


@pytest.fixture(scope="module")
def runs(venue):
    """All at once, because some spend half a minute waiting for heartbeats."""
    with ThreadPoolExecutor(len(SCRIPTS)) as pool:
        yield {name: pool.submit(play, venue, shared(f"data/{name}")) for name in SCRIPTS}


def test_every_session_script_is_run():
    shared("data/fix44/CLASSES.tsv")
    assert len(SESSION_SCRIPTS) == 35


@pytest.mark.parametrize("name", SCRIPTS)
def test_script(runs, name):
    assert runs[name].result() is None
