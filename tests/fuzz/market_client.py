"""What `MarketData` hears from the two feeds."""

from tests.fuzz.mutations import JSON_WORDS, spoil_bytes
from tests.market.plain import check_block, check_frame, some_block, some_frame
from tradex_client.market.compiled import MoldReceiver, read_directly
from tradex_core.wire.mold import HEADER


def fuzz_market_client(chance, _folder, tally, _machine):
    """The compiled decoders give what plain ones give, or the same error."""
    for _ in range(300):
        topic = chance.choice(["trades", "depth", "orders"])
        frame = spoil_bytes(chance, some_frame(chance, topic), [*JSON_WORDS, b"0", b"7", b"."] + [b"12"] * 40)
        is_valid = check_frame(topic, frame)
        tally["direct" if read_directly(topic, frame) else "by msgspec" if is_valid else "refused"] += 1
    for _ in range(100):
        blocks = [some_block(chance) for _ in range(chance.randint(1, 4))]
        packet = HEADER.pack(b"ONE       ", 1, len(blocks)) + b"".join(len(each).to_bytes(2) + each for each in blocks)
        channel = MoldReceiver("ONE", 1)
        for block in channel.hear(spoil_bytes(chance, packet, keep_size=chance.random() < 0.8)):
            tally["binary" if check_block(block) else "skipped"] += 1
        channel.requests(0)
