"""Random commands under the rules of version 2: time, auction orders, trailing stops, interruptions and new terms."""

from tests.model.flow import Flow
from tradex_core import commands
from tradex_core.records import (
    EVERY_SYMBOL,
    INT64_MAX,
    MAX_LOTS,
    MAX_TICKS,
    NOT_A_NUMBER,
    WHOLE,
    Allocation,
    Command,
    CommandKind,
    Extension,
    ExtensionCommand,
    Listing,
    Option,
    Phase,
    TimeInForce,
)

STEP_NS = 10**6  # between two commands
PERCENTS = [(1, 0), (2, 0), (15, 1), (1, 6), (30, 0), (99_999_999, 6)]
BAD_EXTENSIONS = [
    {"expire_time": -1},
    {"expire_time": INT64_MAX},
    {"trail": -1},
    {"trail": 0, "trail_places": NOT_A_NUMBER},
    {"trail": 100, "trail_places": 0, "trail_is_percent": 1},
    {"trail": 1, "trail_places": 7, "trail_is_percent": 1},
    {"trail": 1, "trail_is_percent": 2},
    {"trail": INT64_MAX},
]


class DayFlow(Flow):
    """Its prices and sizes are those of the first units, and are converted to each market's present ones."""

    def __init__(self, random):
        super().__init__(random)
        self.times_in_force = [*TimeInForce, TimeInForce.GTD, TimeInForce.OPG, TimeInForce.CLS]
        self.trailing_one_in = self.pick([2, 5, 30])

    def listings(self):
        return [commands.set_rules(), *super().listings()]

    def listing(self, symbol):
        listing = super().listing(symbol)
        listing.tick_step = listing.lot_step = 1
        listing.volatility = self.rarely(2, [WHOLE // 100, WHOLE // 50, WHOLE // 4000, WHOLE // 2])
        listing.volatility_ms = self.pick([3, 10, 0])
        return listing

    def commands(self, model):
        """The next command, after the clock and its extension where it has them."""
        self.time_ns += STEP_NS
        command = self.command(model)
        before = [commands.clock()] if self.rarely(3, [True]) else []
        if command.kind in (CommandKind.NEW, CommandKind.AMEND) and command.symbol in model.markets:
            listing = model.markets[command.symbol].listing
            before += self.extend(command, listing) if command.kind == CommandKind.NEW else []
            convert(command, listing)
        for each in (*before, command):
            each.time_ns = self.time_ns
        return [*before, command]

    def extend(self, command, listing):
        fields = Extension()
        if (command.time_in_force == TimeInForce.GTD) != self.rarely(40, [True], False):
            fields.expire_time = self.time_ns + self.pick([1, 3, 3, 8, 20, 100, 0]) * STEP_NS
        if self.rarely(self.trailing_one_in, [True]):
            command.stop_price = self.rarely(20, [command.stop_price])
            fields.trail_is_percent = self.pick([0, 1])
            distance = self.pick([1, 1, 2, 3, 60]) * listing.tick_step, listing.tick_places
            fields.trail, fields.trail_places = self.pick(PERCENTS) if fields.trail_is_percent else distance
        for name, value in self.rarely(40, BAD_EXTENSIONS, {}).items():
            setattr(fields, name, value)
        if not any(bytes(fields)):
            return []
        command.request.extended = self.rarely(50, [False], True)  # a crash can leave an extension alone
        extension = ExtensionCommand(kind=CommandKind.EXTENSION, symbol=EVERY_SYMBOL, fields=fields)
        return [Command.from_buffer_copy(extension)]

    def place(self):
        command = super().place()
        if command.time_in_force in (TimeInForce.OPG, TimeInForce.CLS) and self.rarely(10, [False], True):
            command.stop_price = 0
            command.options = self.pick([0, Option.MARKET])
            command.price = 0 if command.options else self.pick(self.prices)
        return command

    def operate(self, symbol, market):
        if market.phase == Phase.DELISTED or self.rarely(5, [True]):
            return commands.change_terms(self.symbol, self.revise(market.listing))
        if self.rarely(2, [True]):
            return super().operate(symbol, market)
        phase = self.rarely(15, [Phase.DELISTED], self.pick([Phase.OPEN, Phase.AUCTION, Phase.CLOSED]))
        options = {"is_closing": self.pick([False, True]), "scheduled_ns": self.pick([0, self.time_ns])}
        return commands.set_phase(phase, self.symbol if phase == Phase.DELISTED else symbol, **options)

    def revise(self, old):
        """Limits are in the new units. Most changes leave most orders."""
        new = Listing.from_buffer_copy(old)
        new.tick_places = min(old.tick_places + self.rarely(4, [1]), 3)
        new.lot_places = min(old.lot_places + self.rarely(4, [1]), 3)
        new.units = (new.lot_places + 1 if new.lot_places else 0) << 8 | (new.tick_places + 1 if new.tick_places else 0)
        ticks, lots = 10**new.tick_places, 10**new.lot_places
        new.tick_step = self.pick([1, ticks, ticks, 2 * ticks])
        new.lot_step = self.pick([1, lots, lots, 2 * lots])
        new.min_lots = new.lot_step * self.rarely(6, [2], 1)
        new.max_lots = self.rarely(6, [10 * lots], MAX_LOTS)
        new.last_price = min(self.rarely(5, self.prices) * ticks, MAX_TICKS)
        new.lower_limit = min(self.rarely(3, self.prices[:2]) * ticks, MAX_TICKS)
        new.upper_limit = min(self.rarely(3, self.prices[-2:]) * ticks, MAX_TICKS)
        new.allocation = self.pick(list(Allocation))
        new.volatility = self.rarely(2, [WHOLE // 100, WHOLE // 50])
        new.phase = Phase.OPEN
        new.is_closing = False
        return new


def convert(command, listing):
    """As the desk would, it gives the engine only whole ticks and lots."""
    steps = dict.fromkeys(("price", "stop_price"), (listing.tick_places, listing.tick_step))
    steps |= dict.fromkeys(("quantity", "display_quantity"), (listing.lot_places, listing.lot_step))
    for name, (places, step) in steps.items():
        if 0 < (number := getattr(command, name)) <= MAX_LOTS:
            is_converted = command.kind == CommandKind.AMEND and name == "quantity"
            number *= 1 if is_converted else 10**places
            setattr(command, name, number + -number % step)
