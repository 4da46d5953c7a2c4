import random
from datetime import UTC, datetime

import pytest

from tests.fix.initiator import frame, with_checksum
from tradex_fix.codec import Framer, Oversized, decode, enclose, encode_fields, format_time, parse_time

GOOD = frame("35=1|49=a|56=TRADEX|34=2|52=20260101-00:00:00|112=good|")


def read_all(*pieces):
    framer = Framer()
    messages = []
    for piece in pieces:
        framer.feed(piece)
        messages += iter(framer.take, None)
    return [message.pairs for message in messages]


def test_a_stream_may_be_cut_anywhere():
    whole = read_all(GOOD * 2)
    assert len(whole) == 2
    assert read_all(*(bytes([byte]) for byte in GOOD * 2)) == whole


@pytest.mark.parametrize(
    "garbled",
    [
        GOOD[:-4] + b"999\x01",
        GOOD[:30],
        with_checksum(GOOD[:-7].replace(b"9=55", b"9=54")),
        with_checksum(GOOD[:-7].replace(b"9=55", b"9=70")),
        frame("34=2|35=0|"),
        frame("35=0|x=1|"),
        frame("35=0|1_1=1|"),
        frame("35=0|11|"),
        frame("35=0|10=000|58=more|"),
        frame("35=0|354=50|355=short|"),
        frame("35=0|354=1|355=long|"),
        frame("35=0|354=x|"),
        frame(f"35=0|{'1' * 5000}=1|"),
        frame(""),
        b"8=FIX",
    ],
    ids=lambda data: repr(data[10:40]),
)
def test_what_is_garbled_is_stepped_over(garbled):
    assert garbled != GOOD
    assert read_all(garbled + GOOD) == read_all(GOOD)


def test_a_value_cannot_add_a_field():
    message = decode(enclose(encode_fields([(35, "8"), (58, "x\x0139=2"), (11, ""), (1, None), (14, 0)])))
    assert message.pairs[2:-1] == [(35, "8"), (58, "x?39=2"), (14, "0")]


def test_times():
    assert format_time(1_700_000_000_123_999_999) == "20231114-22:13:20.123"
    assert parse_time("20231114-22:13:20.500000") == 1_700_000_000.5
    assert parse_time("20161231-23:59:60") == parse_time("20170101-00:00:00")
    assert [parse_time(text) for text in ("20230230-00:00:00", "00000101-00:00:00", "20230101")] == [None] * 3


def test_times_agree_with_the_calendar():
    chance = random.Random(1)
    for _ in range(3000):
        parts = [chance.choice([1, 1600, 1900, 1970, 2000, 2024, 2100, 9999]), *map(chance.randrange, (14, 33, 25, 61))]
        try:
            expected = datetime(*parts, tzinfo=UTC).timestamp()
        except ValueError:
            expected = None
        assert parse_time("{:04}{:02}{:02}-{:02}:{:02}:00".format(*parts)) == expected


@pytest.mark.parametrize("seed", range(5))
def test_no_damage_hides_the_messages_after_it(seed):
    chance = random.Random(seed)
    scraps = [b"\x01", b"=", b"8=FIX", b"\x019=", b"10=", b"354=3\x01355=", b"-", b"99", b"\xff", b""]
    for _ in range(300):
        damaged = bytearray(GOOD.replace(b"good", b"doog"))
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(damaged))
            damaged[at : at + chance.randrange(3)] = chance.choice([*scraps, chance.randbytes(2)])
        if chance.random() < 0.5:  # so that the damage gets past the length and the checksum
            damaged = enclose(bytes(damaged[15:-7]))
        stream = bytes(damaged) + GOOD + b"." * 9000
        cut = chance.randrange(200)
        try:
            messages = read_all(stream[:cut], stream[cut:])
        except Oversized:
            assert not damaged.startswith(GOOD[:15])
        else:
            assert messages[-1] == read_all(GOOD)[0]
