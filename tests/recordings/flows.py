"""Random recordings with everything that a file can say, and traders who get in their way."""

from tests.recordings.files import records
from tests.support.invariants import check_at_rest
from tradex_core import MARKET

PRICES = [f"{50 + quarter / 4}" for quarter in range(8)]


def random_records(chance, count):
    """Sound as Databento's events, but for a book that may cross, and executions in any order."""
    orders, lines = {}, []
    for number in range(1, count):
        draw = chance.random()
        order_id = chance.choice(list(orders)) if orders else 0
        if draw < 0.45 or not orders:
            side = chance.choice("BA")
            near = PRICES[:4] if side == "B" else PRICES[4:]
            orders[number] = (side, chance.randint(1, 9), chance.choice(PRICES if draw < 0.01 else near))
            lines.append("{} A {} {} {} {}".format(number, orders[number][0], number, *orders[number][1:]))
            continue
        side, size, price = orders[order_id]
        left = chance.choice([0, 0, chance.randint(1, 9)])
        if draw < 0.7:
            filled = chance.choice([size, chance.randint(1, 12)])
            left = size - filled if filled < size else left
            lines.append(f"{number} T {'A' if side == 'B' else 'B'} 0 {filled + (draw < 0.5)} {price} +")
            lines.append(f"{number} F {side} {order_id} {filled} {price} +")
        elif draw < 0.8:
            price = chance.choice(PRICES[:4] if side == "B" else PRICES[4:]) if left else price
        elif draw < 0.82:
            restated = [(key, *each) for key, each in orders.items() if chance.random() < 0.9]
            restated.sort(key=lambda _: chance.random() < 0.1)
            orders = {key: tuple(each) for key, *each in restated}
            lines.append(f"{number} R N 0 0 - snapshot +")
            lines += [f"{number} A {each} {key} {size} {price} snapshot +" for key, each, size, price in restated]
            lines[-1] = lines[-1].removesuffix("+")
            continue
        elif draw < 0.85 and (others := [key for key, each in orders.items() if each[0] != side]):
            other = chance.choice(others)
            lots = min(size, orders[other][1])
            lines.append(f"{number} T N 0 {lots} {chance.choice(PRICES)} +")
            lines += [f"{number} F N {key} {lots} {price} +" for key in (order_id, other)]
            lines.append("{} C {} {} {} {} +".format(number, orders[other][0], other, *orders.pop(other)[1:]))
            left = size - lots
        lines.append(f"{number} {'M' if left else 'C'} {side} {order_id} {left or size} {price}")
        orders[order_id] = (side, left, price)
        if not left:
            del orders[order_id]
    return records("\n".join(lines))


def meddle(chance, test, period_s=2):
    """Two traders send any kind of request, and every invariant is checked after each. Returns their reports."""
    reports = []
    venue = test.exchange._shared.venue
    symbols = test.exchange.symbols()

    def act(trader):
        place = chance.choice([trader.buy, trader.sell])
        symbol, size, price = chance.choice(symbols), chance.randint(1, 12), chance.choice(PRICES)
        chance.choice(
            [
                lambda: place(symbol, size, price),
                lambda: place(symbol, size, price, post_only=True),
                lambda: place(symbol, size, price, display_quantity=2),
                lambda: place(symbol, size, MARKET),
                lambda: place(symbol, size, MARKET, stop_price=price),
                lambda: place(symbol, size, MARKET, trail="0.50"),
                lambda: place(symbol, size, chance.choice([price, MARKET]), tif="opg"),
                lambda: place(symbol, size, price, tif="gtd", expire_time=trader.time_ns + 5 * 10**9),
                lambda: trader.cancel_all(symbol, chance.choice(["buy", "sell"])),
            ]
        )()
        check_at_rest(venue.store, [venue.engine.books])

    for name in ("alice", "bob"):
        trader = test.trader(name, reports.append)
        trader.call_every(period_s, lambda trader=trader: act(trader))
    return reports
