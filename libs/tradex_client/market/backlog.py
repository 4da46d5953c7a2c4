"""What the exchanges had published at one moment, for a subscriber that waits until it has all of that."""

from time import monotonic

from tradex_client.market.compiled import TopicStream
from tradex_client.market.delivery import Delivery
from tradex_client.market.shard import Shard


class Backlog:
    def __init__(self, shards: list[Shard], delivery: Delivery, timeout_s: float) -> None:
        """Blocks while it asks for the number of the last message of each topic that is followed."""
        self.delivery = delivery
        self.timeout_s = timeout_s
        self.deadline = 0.0
        self.missing = -1
        self.lasts: list[tuple[TopicStream, int]] = []
        for shard in shards:
            self.learn(shard)

    def learn(self, shard: Shard) -> None:
        directory = shard.call({"type": "instruments"})
        with self.delivery.lock:
            if shard.source:
                shard.source.learn(directory)
            for instrument in directory["instruments"]:
                streams = [shard.streams.find(topic, instrument["symbol"]) for topic in shard.streams.followed]
                self.lasts += [(each, instrument["seq"][each.topic]) for each in streams if each]
            self.delivery.wake()

    def count_unreceived(self) -> int:
        return sum(max(last + 1 - stream.next, 0) for stream, last in self.lasts)

    def count_undelivered(self) -> int:
        return sum(max(last - stream.copy.seqs[stream.topic], 0) for stream, last in self.lasts)

    def check_progress(self, missing: int) -> None:
        """Raises once the messages can no longer come, or none has for the whole time-out."""
        if missing != self.missing:
            self.deadline = monotonic() + self.timeout_s
            self.missing = missing
        if self.delivery.failure or self.delivery.is_closed or monotonic() > self.deadline:
            raise self.delivery.failure or ConnectionError(f"{missing:,} messages have not come")
