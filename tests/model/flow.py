"""Random commands that mix every rule of version 1. Few prices and accounts, so that the rules run into each other."""

from tradex_core import commands
from tradex_core.records import (
    EVERY_SYMBOL,
    INT64_MAX,
    INVALID,
    MAX_LOTS,
    MAX_TICKS,
    NO_PROTECTION,
    UNCHANGED,
    WHOLE,
    Allocation,
    Command,
    CommandKind,
    Listing,
    Option,
    Phase,
    Reason,
    SelfTrade,
    Side,
    TimeInForce,
    is_lasting,
)

SYMBOLS = 3
ACCOUNTS = [1, 2, 3]
PRICE_SETS = [
    range(97, 104),
    range(4093, 4099),  # across the edge of two ladder pages
    range(1, 6),
    range(MAX_TICKS - 5, MAX_TICKS + 1),
    [1, 63, 64, 4096, 2**31, 2**32 + 1, 2**48, MAX_TICKS - 1, MAX_TICKS],
]
SIZE_SETS = [
    [1, 2, 3],
    range(1, 21),
    [1, 7, 10**6, 2**31, 2**32 + 1, MAX_LOTS // 3, MAX_LOTS - 1, MAX_LOTS],
]
BAD_NUMBERS = [0, INVALID, MAX_LOTS + 1, MAX_TICKS + 1, INT64_MAX]
REFUSALS = [Reason.MAX_NOTIONAL, Reason.THROTTLE]


class Flow:
    """`random` is a `random.Random`, or the shrinkable one that hypothesis makes."""

    def __init__(self, random):
        self.pick = random.choice
        self.prices, self.sizes = self.pick(PRICE_SETS), self.pick(SIZE_SETS)
        self.capacity = self.pick([1000, 1000, 1000, 12, 3])
        self.symbols = self.pick([[0], [0], [1], [0, 2]])
        self.times_in_force = [TimeInForce.GTC, TimeInForce.DAY, TimeInForce.IOC, TimeInForce.FOK]
        self.order_ids = self.time_ns = 0
        self.id_step = self.pick([1, 1, 2**21, 2**40 + 1])  # the long steps crowd IDs into few buckets

    def rarely(self, one_in, values, usual=0):
        """The first choice is the usual one, which is what hypothesis shrinks to."""
        return self.pick(values) if self.pick(range(one_in)) == one_in - 1 else usual

    def listings(self):
        return [commands.list_symbol(symbol, self.listing(symbol)) for symbol in self.symbols]

    def listing(self, symbol):
        return Listing(
            symbol=b"S%d" % symbol,
            tick_digits=1,
            lot_digits=1,
            max_ticks=MAX_TICKS,
            min_lots=self.rarely(5, self.sizes[:3], 1),
            max_lots=self.rarely(5, self.sizes[-1:] if len(self.sizes) < 4 else self.sizes[-3:], MAX_LOTS),
            last_price=self.rarely(2, self.prices),
            lower_limit=self.rarely(2, self.prices[:2]),
            upper_limit=self.rarely(2, self.prices[-2:]),
            band=self.pick([WHOLE // 10, WHOLE // 40, WHOLE // 3, 2 * WHOLE]),
            protection_ticks=self.rarely(2, [0, 1, 2, MAX_TICKS], NO_PROTECTION),
            allocation=self.pick(list(Allocation)),
        )

    def commands(self, model):
        self.time_ns += 1
        command = self.command(model)
        command.time_ns = self.time_ns
        return [command]

    def command(self, model):
        """The next command. It looks at the model only to find orders to change, and closed markets to open."""
        symbol = self.symbol = self.pick(self.symbols)
        market = model.markets[symbol]
        if self.rarely({Phase.OPEN: 25, Phase.AUCTION: 12}.get(market.phase, 3), [True]):
            command = self.operate(self.pick([symbol, symbol, EVERY_SYMBOL]), market)
        else:
            command = self.change(market.orders()) if market.orders() and self.rarely(3, [True]) else self.place()
            command.symbol = symbol
            if self.rarely(15, [True]):
                self.spoil(command)
        return command

    def operate(self, symbol, market):
        other = Phase.AUCTION if market.phase == Phase.OPEN else Phase.OPEN
        choices = [
            commands.set_phase(phase, symbol)
            for phase in (other, other, other, Phase.OPEN, Phase.HALTED, Phase.AUCTION)
        ]
        choices += [commands.end_of_day(symbol)] * 2
        return self.pick([*choices, commands.set_capacity(self.pick([5, 10**6])), commands.checkpoint()])

    def place(self):
        self.order_ids += self.id_step
        command = Command(
            kind=CommandKind.NEW,
            order_id=self.order_ids,
            account=self.pick(ACCOUNTS),
            side=self.pick(list(Side)),
            quantity=self.pick(self.sizes),
            price=self.pick(self.prices),
            stop_price=self.rarely(4, self.prices),
            time_in_force=self.rarely(3, self.times_in_force),
            self_trade=self.rarely(2, list(SelfTrade)),
            options=self.rarely(5, [Option.MARKET, Option.MARKET, Option.POST_ONLY]),
        )
        if command.options & Option.MARKET:
            command.price = 0
        elif command.time_in_force in (0, *is_lasting.codes) and (slices := self.rarely(3, [2, 3, 7, 0.5])):
            command.display_quantity = max(int(command.quantity // slices), 1)
        return command

    def change(self, orders):
        order = self.pick(orders)
        command = Command(kind=CommandKind.CANCEL, order_id=order.id, account=order.account)
        if self.rarely(4, [False], True):
            totals = [self.pick(self.sizes), order.total - 1, order.total + 1, order.filled, order.filled + 1]
            command.kind, command.quantity = CommandKind.AMEND, self.pick([UNCHANGED, UNCHANGED, *totals])
            command.price = self.rarely(2, self.prices) if order.price else 0
            command.stop_price = self.rarely(2, self.prices) if order.stop_price else 0
        return command

    def spoil(self, command):
        """Overwrite a field or two, mostly with something wrong, so that reasons compete."""
        values = {
            "side": [0, 3, 255],
            "price": [*BAD_NUMBERS, self.prices[0]],
            "stop_price": [*BAD_NUMBERS, self.prices[0]],
            "quantity": BAD_NUMBERS,
            "display_quantity": [INVALID, INT64_MAX, max(command.quantity, 1001) // 1001, 1],
            "time_in_force": range(9),
            "self_trade": range(6),
            "options": [Option.MARKET, Option.POST_ONLY, Option.MARKET | Option.POST_ONLY, Option.MALFORMED],
            "reason": REFUSALS,
            "account": ACCOUNTS,
            "symbol": range(SYMBOLS + 1),
        }
        if command.kind != CommandKind.NEW:
            values["order_id"] = [0, command.order_id - self.id_step]
        for _ in range(self.pick([1, 2])):
            name = self.pick(list(values))
            setattr(command, name, self.pick(values[name]))
