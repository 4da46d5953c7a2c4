"""Seeded requests of every kind, close enough in price that they trade, trigger and sweep."""

from tests.support.desks import request
from tradex_core.records import Option, RequestKind, TimeInForce

SYMBOLS = ["AAA", "BBB", "CCC", "DDD"]


def write_instruments(path, groups=2):
    rows = [
        f"{symbol},100,90,110,{index % groups},{'pro_rata' if index == 2 else 'fifo'}"
        for index, symbol in enumerate(SYMBOLS)
    ]
    path.write_text("\n".join(["symbol,ltp,lower_limit,upper_limit,group,allocation", *rows]))
    return str(path)


def random_request(chance, account=0):
    name, symbol, side, roll = f"c{chance.randrange(40)}", chance.choice(SYMBOLS), chance.randint(1, 2), chance.random()
    price, quantity = 100 + chance.randint(-3, 1) * (1 if side == 1 else -1), chance.randint(1, 30)
    if roll < 0.02:
        return request(RequestKind.CANCEL_ALL, account, symbol=chance.choice(["", symbol]))
    if roll < 0.14:
        return request(RequestKind.CANCEL, account, name=name)
    if roll < 0.26:
        return request(RequestKind.AMEND, account, name=name, quantity=quantity, price=chance.choice(["", price]))
    order = {"name": name, "symbol": symbol, "side": side, "quantity": quantity, "price": price}
    order["options"] = Option.ALLOW_REPEAT if chance.random() < 0.8 else 0
    market = {"price": "", "options": order["options"] | Option.MARKET}
    variants = [
        {"display": chance.randint(1, 5)},
        {"display": 1, "quantity": 90},  # trading with it gives more events than a small ring holds
        {"stop": 200 - price},
        market | {"stop": 200 - price},
        market | {"quantity": chance.choice([quantity, 150])},
        {"time_in_force": chance.choice(list(TimeInForce))},
        {"self_trade": chance.randint(1, 4)},
        {"options": Option.POST_ONLY},
        chance.choice([{"symbol": "NONE"}, {"price": "100.001"}, {"quantity": 0}, {"price": 500}]),
    ]
    return request(RequestKind.NEW, account, **(order | chance.choice(variants) if roll < 0.55 else order))
