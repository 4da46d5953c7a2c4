"""The ticket's further kinds of order, and the trading day on the page."""

import re
from urllib.parse import urlencode

from tests.web.test_browser import PHONE, browser, enter_key, errors, expect, page, send_order  # noqa: F401
from tradex_core import MARKET


def test_the_ticket_and_the_day(page, expect, exchange, alice, bob, symbol):  # noqa: F811
    page.goto(f"{exchange.endpoints['web']}/?{urlencode({'symbol': symbol})}")
    page.click("#sign-in")
    enter_key(page, exchange.keys["alice"])
    expect(page.locator("#submit")).to_have_text(f"Buy 10 {symbol}")
    expect(page.locator("#schedule summary")).to_have_text(re.compile(r"Auction .*:50:00, in 1[01] h"))
    page.click("#schedule summary")
    expect(page.locator("#schedule li")).to_have_text(["01:00 Auction", "01:30 Open", "22:50 Auction", "23:00 Closed"])
    result = page.locator("#ticket-result")
    for fields, outcome in [
        ({"price": "9", "tif": "gtd", "expire_time": "2020-01-01T10:00"}, "Invalid order. Expire time is 20"),
        ({"expire_time": "2100-01-01T10:00"}, "at 9.00, until 1 Jan 2100 10:00:00"),
        ({"type": "trailing", "tif": "gtc", "trail": "2%"}, "once it trades at 10.20, trailing by 2%"),
        ({"type": "trailing_limit", "trail": "0.005"}, "Invalid price. Trail must be"),
        ({"type": "market", "tif": "opg"}, "at market in the opening auction"),
    ]:
        send_order(page, **fields)
        expect(result).to_contain_text(outcome)
    types = ["Market · OPG", "Stop trailing 2% · GTC", "Limit · until 1 Jan 2100 10:00:00"]
    expect(page.locator("#orders td:nth-child(4)")).to_have_text(types)

    exchange.operator.ask("auction", symbol=symbol)
    bob.sell(symbol, 25, 10)
    expect(page.locator("#auction")).to_have_text("Auction: 10 would trade at 10.00, with 15 left to sell")
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    alice.buy(symbol, 1, MARKET, tif="cls")
    exchange.operator.ask("close", symbol=symbol)
    expect(page.locator("#phase")).to_have_text("closed")
    expect(page.locator("#fills td:nth-child(7)").first).to_have_text("Auction")
    send_order(page, tif="gtc")
    expect(result).to_have_text("Rejected: Market closed")
