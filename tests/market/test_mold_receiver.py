"""The receiving end of MoldUDP64, packet by packet."""

from random import Random

import pytest

from tradex_client.market import compiled
from tradex_client.market.compiled import MAX_SILENT_ROUNDS, RETRY_S, MoldReceiver
from tradex_core.wire.mold import HEADER


def messages(first, count):
    return [b"m%d" % seq for seq in range(first, first + count)]


def packet(first, count, session=b"ONE       "):
    blocks = messages(first, count % 0xFFFF)
    return HEADER.pack(session, first, count) + b"".join(len(block).to_bytes(2) + block for block in blocks)


def asked(channel, now=0):
    return [HEADER.unpack(request)[1:] for request in channel.requests(now)]


@pytest.fixture
def channel():
    return MoldReceiver("ONE", 1)


def test_packets_overlap_and_come_out_of_order(channel):
    assert channel.hear(packet(1, 3)) == messages(1, 3)
    assert channel.hear(packet(2, 4)) == messages(4, 2)
    assert channel.hear(packet(1, 2)) == channel.hear(packet(12, 2)) == channel.hear(packet(8, 2)) == []
    assert asked(channel) == [(6, 2), (10, 2)]
    assert channel.hear(packet(5, 4)) == messages(6, 4)
    assert channel.hear(packet(10, 5)) == messages(10, 5)
    assert not channel.sequencer.held
    assert asked(channel, 9) == []


@pytest.mark.parametrize("count", [0, 0xFFFF], ids=["heartbeat", "end"])
def test_a_marker_reveals_a_lost_last_message_and_does_not_advance(channel, count):
    assert channel.hear(packet(1, 2)) + channel.hear(packet(3, count)) == messages(1, 2)
    assert (asked(channel), channel.sequencer.next) == ([], 3)
    assert channel.hear(packet(4, count)) == []
    assert asked(channel) == [(3, 1)]
    assert channel.hear(packet(3, 1), is_reply=True) + channel.hear(packet(4, 1)) == messages(3, 2)


def test_a_packet_of_another_session_is_not_applied(channel):
    assert channel.hear(packet(1, 2, b"TWO       ")) == channel.hear(packet(90, 0, b"TWO       ")) == []
    assert asked(channel) == []
    assert channel.is_in_doubt
    assert channel.hear(packet(1, 1)) == messages(1, 1)


def test_a_cut_or_overlong_packet_is_not_applied(channel):
    whole = packet(1, 3)
    for damaged in [whole + b"\0", *(whole[:length] for length in range(len(whole)))]:
        assert channel.hear(damaged) == []
    assert channel.hear(whole) == messages(1, 3)


def test_it_asks_again_after_a_short_reply_at_once_and_after_a_lost_one_later(channel):
    channel.hear(packet(31, 0))
    assert asked(channel) == [(1, 25), (26, 5)]
    channel.hear(packet(1, 10), is_reply=True)
    assert asked(channel) == []
    assert asked(channel, RETRY_S) == [(11, 20)]
    channel.hear(packet(11, 5), is_reply=True)
    assert asked(channel, RETRY_S) == [(16, 15)]


def test_requests_that_never_get_a_reply_put_it_in_doubt(channel):
    channel.hear(packet(31, 0))
    for second in range(MAX_SILENT_ROUNDS + 1):
        assert not channel.is_in_doubt
        assert asked(channel, second)
    assert channel.is_in_doubt


def test_a_refusal_ends_the_asking(channel):
    channel.hear(packet(10**15, 0))
    assert channel.hear(packet(1, 0), is_reply=True) == asked(channel) == []
    channel.hear(packet(50, 2))
    assert channel.hear(packet(50, 0), is_reply=True) == messages(50, 2)
    assert channel.is_in_doubt


@pytest.mark.parametrize("seed", range(10))
def test_any_loss_repeat_and_shuffle_gives_each_message_once_in_order(channel, seed, monkeypatch):
    monkeypatch.setattr(compiled, "MAX_HELD", 200)
    random, heard = Random(seed), []
    flying = [(packet(first, random.randint(1, 9)), False) for first in range(1, 2000, 5)] + [(packet(2011, 0), False)]
    for now in range(500):
        heard += channel.hear(packet(2011, 0)) if not flying else []
        for _ in range(min(len(flying), 20)):
            data, is_reply = flying.pop(random.randrange(min(len(flying), 8)))
            heard += [
                each for _ in range(random.choice([0, 1, 1, 2])) for each in channel.hear(data, is_reply=is_reply)
            ]
        flying += [(packet(first, random.randint(1, count)), True) for first, count in asked(channel, now)]
        assert len(channel.sequencer.held) < 225
    assert heard == messages(1, 2010)
