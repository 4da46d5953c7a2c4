"""Plays a recording on a running exchange, through its control socket, at the pace at which it was recorded."""

import secrets
import time
from collections.abc import Callable, Iterator
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from tradex_cli.recordings.options import Pace
from tradex_client.control import Controller, Unanswered
from tradex_core.errors import InputError, TradexError
from tradex_core.instruments import Instrument
from tradex_core.recordings.layout import Flag
from tradex_core.recordings.reading import MESSAGE
from tradex_core.recordings.recording import Recording
from tradex_core.recordings.terms import check_fit
from tradex_core.records import RecordedAction
from tradex_core.runtime.zeromq import MAX_FRAME_BYTES
from tradex_core.times import format_time
from tradex_core.wire.zeromq import Dialer, Socket

FIELDS = ("symbol", "action", "side", "order_id", "quantity", "price", "other_id", "unseen", "phase")
REQUEST_MESSAGES = 80
GROUP_MESSAGES = 8 * REQUEST_MESSAGES  # sent together, and acknowledged by one sync of the journal
LONGEST_PAUSE_S = 10
LONGEST_SLEEP_S = 0.5
RETRY_S = 0.2


def list_instruments(control: Controller, recording: Recording) -> list[str]:
    """Add those that the exchange lacks, once all the others are known to fit. Returns any warnings."""
    listed = {each["symbol"]: each for each in control.ask("instruments")["instruments"] if each["phase"] != "delisted"}
    warnings = []
    for own in recording.instruments:
        if not (terms := listed.get(own.symbol)):
            continue
        remedy = f"`tradex ctl change-instrument {own.symbol}` changes that"
        other = Instrument(
            own.symbol,
            terms["tick_size"],
            terms["lot_size"],
            lower_limit=terms["lower_limit"],
            upper_limit=terms["upper_limit"],
        )
        try:
            check_fit(recording, own, other)
        except InputError as error:
            raise InputError(f"{error} on this exchange. {remedy}") from None
        lowest, highest = recording.price_ranges[own.symbol]
        if lowest < (other.lower_limit or lowest) or highest > (other.upper_limit or highest):
            warnings.append(f"{own.symbol} is recorded outside its price limits, which bind only traders. {remedy}")
    for own in recording.instruments:
        if own.symbol not in listed:
            control.ask("add_instrument", symbol=own.symbol, tick_size=f"{own.tick_size:f}")
    return warnings


class Playback:
    """It starts by clearing the recorded orders that the books have, so a recording can be sent again."""

    def __init__(self, control: Controller, recording: Recording, pace: Pace) -> None:
        if pace.start_ns > recording.end_ns:
            raise InputError(
                f"--start is after the end of {recording.name}, which is at {format_time(recording.end_ns)}"
            )
        self.recording = recording
        self.pace = pace
        self.link = PlayConnection(control, [instrument.symbol for instrument in recording.instruments])
        self.played = 0  # of the recording's commands
        self.time_ns = recording.start_ns

    def run(self, on_progress: Callable[[], object]) -> None:
        clearing = np.zeros(len(self.recording.instruments), MESSAGE)
        clearing["symbol"] = range(len(clearing))
        clearing["action"] = RecordedAction.CLEAR
        for at in range(0, len(clearing), GROUP_MESSAGES):
            self.link.send(clearing[at : at + GROUP_MESSAGES])
        began_s = time.monotonic()
        for batch, due_s in self.timetable():
            at = 0
            while at < len(batch):
                now_s = time.monotonic() - began_s
                end = min(int(np.searchsorted(due_s, now_s, "right")), at + GROUP_MESSAGES)
                if end > at:
                    self.link.send(batch[at:end])
                    self.played += end - at
                    self.time_ns = int(batch["time_ns"][end - 1])
                    at = end
                else:
                    time.sleep(min(due_s[at] - now_s, LONGEST_SLEEP_S))
                on_progress()

    def timetable(self) -> Iterator[tuple[NDArray[np.void], NDArray[np.float64]]]:
        """Each batch, and the seconds after the start at which its messages are due. The first is due at once."""
        latest_ns, due_s = None, 0.0
        for batch in self.recording.batches():
            times = np.maximum(batch["time_ns"], self.pace.start_ns)
            if latest_ns is None and not (is_snapshot := batch["flags"] & Flag.SNAPSHOT).all():
                latest_ns = times[is_snapshot.argmin()]
            if latest_ns is None:
                yield batch, np.zeros(len(batch))
                continue
            gaps_s = np.diff(np.maximum(times, latest_ns), prepend=latest_ns) / 1e9 / self.pace.speed
            timetable = due_s + np.cumsum(np.minimum(gaps_s, LONGEST_PAUSE_S))
            latest_ns, due_s = times[-1], timetable[-1]
            yield batch, timetable

    def duration_s(self) -> float:
        return max(float(due_s[-1]) for _, due_s in self.timetable())


class PlayConnection:
    """Numbers the messages, and sends again whatever is not acknowledged. The exchange applies each number once."""

    def __init__(self, control: Controller, symbols: list[str]) -> None:
        self.control = control
        self.symbols = symbols
        self.sender = secrets.randbelow(2**53 - 1) + 1
        self.sent = 0
        self.capacity = 0  # how many orders a matcher holds, once the exchange has answered
        self.dealer: Socket | None = None

    def close(self) -> None:
        if self.dealer:
            self.dealer.close()
        self.dealer = None

    def send(self, messages: NDArray[np.void]) -> None:
        """Returns once they are in the journal."""
        is_sent = (messages["action"] != RecordedAction.EXECUTE_HIDDEN) | (messages["side"] != 0)
        if not (rows := np.stack([messages[name][is_sent] for name in FIELDS], axis=1).tolist()):
            return
        requests = []
        for at in range(0, len(rows), REQUEST_MESSAGES):
            is_last = at + REQUEST_MESSAGES >= len(rows)
            requests += self.encode(rows[at : at + REQUEST_MESSAGES], self.sent + at + 1, is_last)
        deadline = time.monotonic() + self.control.timeout_s
        while True:
            try:
                self.capacity = self.ask(requests)["capacity"]
                break
            except Unanswered:
                self.close()
                if time.monotonic() > deadline:
                    raise
                time.sleep(RETRY_S)
        self.sent += len(rows)

    def encode(self, rows: list[list[int]], first: int, is_last: bool) -> list[bytes]:
        """One request, or more if they do not fit in one."""
        places = {symbol: place for place, symbol in enumerate(dict.fromkeys(row[0] for row in rows))}
        request = {"type": "play", "key": self.control.key, "sender": self.sender, "first": first, "more": not is_last}
        request["symbols"] = [self.symbols[symbol] for symbol in places]
        request["messages"] = [[places[row[0]], *row[1 : 9 if row[6] or row[7] or row[8] else 6]] for row in rows]
        if len(encoded := msgspec.json.encode(request)) <= MAX_FRAME_BYTES or len(rows) == 1:
            return [encoded]
        half = len(rows) // 2
        return self.encode(rows[:half], first, False) + self.encode(rows[half:], first + half, is_last)

    def ask(self, requests: list[bytes]) -> dict[str, Any]:
        """Returns the last answer. Of a primary and its standby, the one that leads now is asked."""
        if self.dealer is None:
            control = self.control.choose("primary") if "," in self.control.address else self.control
            if not (dealer := Dialer(control.address, control.curve).reach(1)):
                raise Unanswered(f"nothing answers at {control.address}")
            self.dealer = dealer
        for request in requests:
            self.dealer.send(request)
        answers = [self.control.await_answer(self.dealer, "play") for _ in requests]
        if refusal := next((answer for answer in answers if "error" in answer), None):
            if "role" in refusal and "," in self.control.address:  # the replication service answers, not an OMS
                raise Unanswered(f"neither machine at {self.control.address} is trading: {refusal['error']}")
            raise TradexError(refusal["error"])
        return answers[-1]
