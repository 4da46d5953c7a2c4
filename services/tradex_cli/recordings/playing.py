"""What `tradex send RECORDING` and `tradex up --replay` say while a recording plays."""

import math
import time
from contextlib import closing, nullcontext
from datetime import timedelta

from tradex_cli.orders.order_files import counted, progress_bar
from tradex_cli.recordings.opening import say, warnings_of
from tradex_cli.recordings.options import Pace
from tradex_cli.recordings.sending import Playback, list_instruments
from tradex_client.control import Controller
from tradex_core.errors import TradexError
from tradex_core.recordings.recording import Recording, some_of
from tradex_core.times import format_time

PROGRESS_S = 10  # between two lines, where there is no bar


def play(control: Controller, recording: Recording, pace: Pace, *, has_bar: bool) -> None:
    playback = Playback(control, recording, pace)
    say(warnings_of(recording) + [f"warning: {warning}" for warning in list_instruments(control, recording)])
    symbols = some_of([instrument.symbol for instrument in recording.instruments])
    speed = "as fast as the exchange takes it"
    if math.isfinite(pace.speed):
        speed = f"at {pace.speed:g} times its speed, in {timedelta(seconds=math.ceil(playback.duration_s()))}"
    say([f"Playing {symbols} from {to_the_second(max(recording.start_ns, pace.start_ns))}, {speed}"])
    began_s = said_s = time.monotonic()
    with closing(playback.link), progress_bar("Playing", recording.commands, []) if has_bar else nullcontext() as bar:

        def show_progress() -> None:
            nonlocal said_s
            if bar:
                bar(playback.played)
            elif time.monotonic() - said_s >= PROGRESS_S:
                said_s = time.monotonic()
                say([how_far(playback)])

        try:
            playback.run(show_progress)
        except TradexError as error:
            raise TradexError(f"{error}. {how_far(playback)}") from None
        except (KeyboardInterrupt, SystemExit):
            say([f"tradex: interrupted. {how_far(playback)}"])
            raise
    if recording.most_orders > playback.link.capacity:
        most = f"{recording.most_orders:,} orders, and a matcher {playback.link.capacity:,}"
        say([f"warning: it holds up to {most}. Any that found no room were left out"])
    played = f"Played {counted(recording.messages, 'message')} in {time.monotonic() - began_s:.1f} s"
    say([f"{played}. The last recorded orders stay in the book", *recording.notes()])


def how_far(playback: Playback) -> str:
    share = playback.played * 100 // playback.recording.commands
    return f"Played {share}% of the recording, up to {to_the_second(playback.time_ns)}"


def to_the_second(time_ns: int) -> str:
    return format_time(time_ns - time_ns % 10**9)
