import pytest

from tests.support.desks import probe
from tradex_core.outbox import Collector


@pytest.mark.parametrize("count", [64, 191, 192, 193, 320, 321, 1000])
def test_records_arrive_in_order_and_the_newest_64_can_still_be_changed(count):
    outbox, expected = Collector(1), bytearray(index % 100 for index in range(count))
    for byte in expected:
        probe().post(outbox, byte)
    probe().overwrite(outbox, 63, 127)
    expected[-64] = 127
    assert (outbox.take(), outbox.take(), outbox.total) == (expected, b"", count)
