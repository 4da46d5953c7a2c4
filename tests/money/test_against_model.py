import pytest

from tests.money.flow import SCALES, Flow


@pytest.mark.parametrize("scale", SCALES)
def test_balances_holds_fees_and_profit_agree_after_every_command(scale):
    seen = Flow(1, SCALES[scale]).run(500)
    assert {"fills", "auction fills", "short orders"} <= set(seen), seen
