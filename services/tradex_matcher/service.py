"""A matcher's process."""

from tradex_core.journal.layout import Stream
from tradex_core.runtime.runner import Runner
from tradex_matcher.matcher import Matcher


def serve(runner: Runner) -> None:
    segment = runner.attach()
    commands = segment.streams[Stream.COMMANDS].marks
    matcher = Matcher(segment, runner.directory, runner.group)
    runner.start(matcher)
    recovered = commands.head
    runner.wait_until(lambda: matcher.commands.position >= recovered)
    matcher.start_measuring()
    runner.run(drained=lambda: commands.head in (matcher.commands.position, commands.consumed))
