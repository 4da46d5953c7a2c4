"""Balances and profit over HTTP, and the routes of the operator's page."""

import pytest

from tests.control.doors import new_account, operator_of
from tests.web.visitors import Visitor, serving
from tradex_web.operator_api import ACTIONS


@pytest.fixture
def operator(exchange, url):
    return Visitor(url, operator_of(exchange).key)


def test_balances_profit_fees_and_average_prices(exchange, url, operator, bob, symbol):
    operator_of(exchange).ask("change_instrument", symbol=symbol, taker_fee_bps="10")
    name, key = new_account(exchange, funded=True)
    carol = Visitor(url, key)
    assert [carol.get("/api/balances").json, carol.get("/api/pnl").json] == [{"balances": {}}, {"pnl": {}}]
    deposit = {"account": name, "asset": "USD", "amount": "100"}
    repeats = [operator.ask("POST", "/api/operator/deposit", deposit, {"Idempotency-Key": name}) for _ in range(2)]
    assert [each.json["applied"] for each in repeats] == [True, False]

    bob.sell(symbol, 1, "10.00")
    bob.sell(symbol, 1, "11.00")
    assert carol.order("buy", symbol, 10, "11.00")["reason"] == "Insufficient funds"
    assert carol.order("buy", symbol, 3, "11.00")["average_price"] == "10.50"
    assert [fill["fee"] for fill in carol.get("/api/fills").json["fills"]] == ["0.011", "0.01"]
    assert carol.get("/api/balances").json["balances"] == {
        symbol: {"total": "2", "held": "0", "available": "2"},
        "USD": {"total": "78.979", "held": "11.011", "available": "67.968"},
    }
    pnl = {"position": "2", "average_price": "10.50", "realized": "0", "unrealized": "1", "fees": "0.021"}
    assert carol.get("/api/pnl").json == {"pnl": {symbol: pnl}}
    assert carol.get("/api/pnl?symbol=BTC/USD").json == {"pnl": {}}
    assert carol.get("/api/pnl?symbol=nothing").status == 404


def test_only_the_operator_s_key_opens_the_operator_s_routes(exchange, operator, monkeypatch):
    monkeypatch.setattr("tradex_core.runtime.throttle.FIRST_DELAY_S", 0)
    routes = [("GET", "status"), ("GET", "overview"), *(("POST", kind) for kind in ACTIONS)]
    with serving(exchange, demo=True) as url:
        for key in (None, exchange.keys["alice"], "demo:alice", "demo:operator"):
            assert {Visitor(url, key).ask(method, f"/api/operator/{name}", {}).status for method, name in routes} == {
                401
            }
    with serving(exchange, web_operator=False) as url:
        assert "web_operator" in Visitor(url, **operator.headers).get("/api/operator/status").refusal[1]
    assert operator.ask("POST", "/api/operator/rotate_key", {"account": "alice"}).status == 404
    assert operator.ask("POST", "/api/operator/halt", {}, {"Origin": "http://localhost:1"}).status == 403
    for terms, cause in [
        ({"symbol": "nothing"}, "no instrument"),
        ({"symbol": None}, "null"),
        ({"type": "open"}, "type"),
    ]:
        status, error = operator.ask("POST", "/api/operator/halt", terms).refusal
        assert (status, cause in error) == (400, True), error
    assert "halted" not in {each["phase"] for each in operator.get("/api/operator/overview").json["instruments"]}


def test_a_ranking_is_not_made_of_a_part_of_the_rows(exchange, operator, bob, symbol, monkeypatch):
    bob.sell(symbol, 1, 1)
    bob.buy(symbol, 1, 1)
    monkeypatch.setattr("tradex_web.operator_api.MAX_ROWS", 1)
    with serving(exchange) as url:
        overview = Visitor(url, **operator.headers).get("/api/operator/overview").json
    assert (overview["complete"], overview["ranking"]) == (False, [])
