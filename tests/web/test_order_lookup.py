from tests.web.visitors import Visitor, serving
from tradex_client.statements import HistoryRemoved


def test_any_order_of_the_account_is_found_by_either_id(exchange, url, alice, bob, symbol, monkeypatch):
    bob.sell(symbol, 1, "2.00")
    terms = {"filled": ("2.00", "gtc"), "cancelled": ("1.00", "ioc"), "rejected": ("1.001", "gtc")}
    terms["open"] = "1.00", "gtc"
    orders = [
        alice.order("buy", symbol, 1, price, tif=tif, client_order_id=f"{symbol}/{status}")
        for status, (price, tif) in terms.items()
    ]
    assert [order["status"] for order in orders] == list(terms)
    for order in orders:
        assert alice.ask("PATCH", f"/api/orders/{order['order_id']}", {"price": "0"}).json["order"]["reason"]

    def check(visitor, expected):
        for order in expected:
            assert visitor.get(f"/api/orders/{order['order_id']}").json == {"order": order}
            assert visitor.get(f"/api/orders?client_order_id={order['client_order_id']}").json["orders"] == [order]

    check(alice, orders)
    monkeypatch.setattr("tradex_web.accounts.RECALLED_REPORTS", 0)
    with serving(exchange) as forgetful:
        check(Visitor(forgetful, exchange.keys["alice"]), orders[:-1])
    other = Visitor(url, exchange.keys["bob"])
    assert [other.get(f"/api/orders/{order['order_id']}").status for order in orders] == [404] * 4


def test_an_order_that_was_never_placed_is_not_found(visitor, alice, symbol):
    alice.order("buy", symbol, 1, "1.00")
    assert {alice.get(f"/api/orders/{order_id}").status for order_id in (0, -1, 2**62, 2**63)} == {404}
    assert [alice.get(path).status for path in ("/api/orders/first", "/api/orders/1?status=open")] == [400, 400]
    for name in ("never", "x" * 65, "%00"):
        assert alice.get(f"/api/orders?client_order_id={name}").json == {"orders": [], "total": 0}
    assert visitor.get("/api/orders/1").status == 401


def test_an_order_that_retention_may_have_removed_is_not_said_never_to_have_been(exchange, monkeypatch):
    def fetch_order(*_, **__):
        raise HistoryRemoved("Retention has removed it")

    monkeypatch.setattr("tradex_web.accounts.fetch_order", fetch_order)
    with serving(exchange) as url:
        assert Visitor(url, exchange.keys["bob"]).get(f"/api/orders/{2**62}").status == 410
