"""Ways to spoil good input, so that most of it still gets past the first check."""

import ctypes
import json

EDGES = [0, 1, 2, 3, 4, 5, 16, 18, 19, 64, 127, 128, 253, 254, 255, 1024, 65_535, 65_536, 10**12, 10**15, 10**18]
EDGES += [2**31 - 1, 2**31, 2**32, 2**62, 2**63 - 1, 2**63, -1, -2, -3]


def some_number(chance, near=0):
    return chance.choice(
        [chance.choice(EDGES), chance.choice(EDGES), near + chance.randint(-3, 3), chance.getrandbits(64)]
    )


def spoil_bytes(chance, data, words=(), *, keep_size=False):
    """A few edits, each at a random place. `words` are worth inserting."""
    spoiled = bytearray(data)
    for _ in range(chance.choice([1, 1, 1, 2, 4, 12])):
        at, span, source = (chance.randint(0, most) for most in (len(spoiled), chance.choice([1, 8, 60]), len(data)))
        number = (some_number(chance) % 2**64).to_bytes(8, "little")[: chance.choice([1, 2, 4, 8])]
        pieces = [number, number[::-1], chance.randbytes(span), bytes(span), data[source : source + span], b""]
        pieces += [bytes([byte ^ 1 << chance.randrange(8) for byte in spoiled[at : at + 1]])]
        piece = chance.choice(words if words and chance.random() < 0.6 else pieces)
        if keep_size:
            spoiled[at : at + len(piece)] = piece[: len(spoiled) - at]
        elif chance.random() < 0.04:
            del spoiled[at:]
        else:
            spoiled[at : at + chance.choice([0, len(piece), span])] = piece * chance.choice([1] * 20 + [2, 300, 5000])
    return bytes(spoiled)


def spoil_fields(chance, record):
    """Give one or two fields of a ctypes structure a value from the edge of their range."""
    for name, kind in chance.sample(record._fields_, min(chance.choice([1, 1, 2]), len(record._fields_))):
        value = getattr(record, name)
        if isinstance(value, int):
            setattr(record, name, some_number(chance, value))
        elif isinstance(value, ctypes.Structure):
            spoil_fields(chance, value)
        else:
            start, size = ctypes.addressof(record) + getattr(type(record), name).offset, ctypes.sizeof(kind)
            spoiled = spoil_bytes(chance, ctypes.string_at(start, size), [b"=", b'"', b"\n", b"x" * 64], keep_size=True)
            ctypes.memmove(start, spoiled, size)
    return record


def in_pieces(chance, data):
    at = 0
    while at < len(data):
        size = chance.choice([1, 2, 3, 50, 500, 100_000])
        yield data[at : at + size]
        at += size


JSON_VALUES = [
    "null",
    "true",
    "[]",
    "{}",
    '""',
    "0",
    "-0",
    "-1",
    "1.5",
    "1e400",
    "1e-400",
    "1E+18",
    "9" * 19,
    "9" * 5000,
]
JSON_VALUES += ['"NaN"', '"1e999999"', '"-1"', '" 1 "', '"0.000000000000000001"', '"9223372036854775807"', '"market"']
JSON_VALUES += [
    '"\\ud800"',
    '"\\u0000"',
    '"a\\u0000b"',
    '"=1"',
    '"é"',
    '"\\u0663"',
    '"²"',
    f'"{"x" * 65}"',
    f'"{"é" * 33}"',
]
JSON_VALUES += ["[" * 1500 + "]" * 1500, '{"a":' * 600 + "1" + "}" * 600, '["1"]', *map(str, EDGES)]
JSON_WORDS = [value.encode() for value in [*JSON_VALUES, *'{}[]",:\\']] + [b"\xff", b"\xed\xa0\x80", b"\xef\xbb\xbf"]


def spoil_json(chance, examples):
    """One of the examples, with fields changed, dropped, repeated or taken from another. At times it is left whole."""
    fields = [(name, json.dumps(value)) for name, value in chance.choice(examples).items()]
    for _ in range(chance.choice([0, 1, 1, 1, 2, 3])):
        at, roll = chance.randrange(len(fields)), chance.random()
        name, value = chance.choice(list(chance.choice(examples).items()))
        if roll < 0.55:
            fields[at] = fields[at][0], chance.choice(JSON_VALUES)
        elif roll < 0.9 or len(fields) == 1:
            fields.append((name, chance.choice([json.dumps(value), chance.choice(JSON_VALUES)])))
        else:
            del fields[at]
    text = ("{" + ",".join(f'"{name}":{value}' for name, value in fields) + "}").encode()
    return (spoil_bytes(chance, text, JSON_WORDS) if chance.random() < 0.2 else text)[:8192]
