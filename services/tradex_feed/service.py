"""The feed's process."""

import ipaddress
import socket
import time

from tradex_core.errors import TradexError
from tradex_core.runtime.runner import Runner
from tradex_core.runtime.settings import Settings
from tradex_core.wire.mold import format_of, targets_of
from tradex_feed.feed import Feed
from tradex_feed.prefixes import Prefixes
from tradex_feed.subscribers import Subscribers

SEND_BUFFER_BYTES = 4 << 20  # or as much of it as the kernel allows
LAST_FRAMES_MS = 100  # how long a stop waits for subscribers to take what is queued


def serve(runner: Runner) -> None:
    settings = runner.settings
    prefixes = open_port(runner)
    segment = runner.attach()
    senders = open_senders(settings, segment.groups)
    runner.wait_until(lambda: segment.header.accounts >= 0)  # the OMS has published the market state
    feed = Feed(segment, runner.directory, prefixes, senders)
    runner.start(feed)
    runner.run(drained=feed.is_drained)
    runner.stop(feed)
    for channel in feed.channels:
        channel.send_heartbeat()  # not the end of the session, which is final: the next start goes on with this one
    close_port(prefixes)


def open_port(runner: Runner) -> Prefixes:
    subscribers = Subscribers(runner.settings, runner.name)
    runner.registry.register(subscribers)
    runner.spawn("subscribers", subscribers.watch)
    return Prefixes(subscribers.socket, subscribers.count)


def close_port(prefixes: Prefixes) -> None:
    prefixes.socket.close(LAST_FRAMES_MS)
    time.sleep(LAST_FRAMES_MS / 1000 if prefixes else 0)


def open_senders(settings: Settings, groups: int) -> dict[int, list[list[socket.socket]]]:
    """Each group's sockets, for each format that a target names."""
    senders = {}
    for format in set(map(format_of, settings.feed_targets)):
        targets = [target for target in settings.feed_targets if format_of(target) == format]
        senders[format] = [
            [open_sender(settings, *target) for target in targets_of(targets, group)] for group in range(groups)
        ]
    return senders


def open_sender(settings: Settings, host: str, port: int) -> socket.socket:
    """Packets leave by the interface that has the exchange's own address, so by default none leaves the machine."""
    interface = settings.feed_interface or ("0.0.0.0" if settings.host == "::" else settings.host)
    sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    try:
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        sender.bind((interface, 0))
        if ipaddress.IPv4Address(host).is_multicast:
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(sender.getsockname()[0]))
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, settings.feed_ttl)
        sender.connect((host, port))
    except OSError as error:
        advice = "feed_interface is the IPv4 address to send from"
        raise TradexError(f"cannot send to {host} port {port} from {interface}: {error.strerror}. {advice}") from None
    return sender
