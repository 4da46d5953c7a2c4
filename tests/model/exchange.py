"""Commands in, events out: which requests the rules refuse, and what the others ask of a market."""

from dataclasses import replace
from fractions import Fraction

from tests.model.market import Market, Order
from tests.model.terms import change_terms
from tradex_core.records import (
    EVERY_SYMBOL,
    INVALID,
    UNCHANGED,
    WHOLE,
    CommandKind,
    Event,
    EventFlag,
    EventKind,
    Extension,
    ExtensionCommand,
    Listing,
    Option,
    Phase,
    PhaseCommand,
    Reason,
    RulesCommand,
    SelfTrade,
    Side,
    StatusEvent,
    TimeInForce,
)

CANCELS_ONLY = {Phase.HALTED: Reason.HALTED, Phase.CLOSED: Reason.MARKET_CLOSED, Phase.DELISTED: Reason.DELISTED}


def is_valid_total(market, total):
    return market.listing.min_lots <= total <= market.listing.max_lots


def validate(market, order, malformed):
    """The table of reasons, top to bottom."""
    prices = [order.stop_price] if order.stop_price else []
    prices += [order.price] if order.price or not order.market else []
    if order.side not in list(Side):
        return Reason.INVALID_SIDE
    if not all(0 < price <= market.listing.max_ticks for price in prices):
        return Reason.INVALID_PRICE
    if not is_valid_total(market, order.total) or (order.display and order.display * 1000 < order.total):
        return Reason.INVALID_SIZE
    if not market.within_limits(*order.chosen_prices):
        return Reason.OUTSIDE_LIMITS
    contradictions = [
        malformed,
        order.market and order.price,
        order.post_only and (not order.can_rest or order.stop_price),
        order.display and not order.can_rest,
        order.time_in_force not in list(TimeInForce),
        order.self_trade not in list(SelfTrade),
    ]
    if any(contradictions):
        return Reason.INVALID_ORDER
    return CANCELS_ONLY.get(market.phase, Reason.NONE)


def read_extension(market, order, fields):
    """Returns whether the order contradicts itself."""
    has_trail = fields.trail or fields.trail_places or fields.trail_is_percent
    if order.is_for_auction:
        return has_trail or order.stop_price or fields.expire_time
    if has_trail and (order.stop_price or fields.trail_is_percent > 1):
        return True
    if has_trail:
        read_trail(market, order, fields)
    if order.time_in_force != TimeInForce.GTD:
        return fields.expire_time
    order.expire_time = fields.expire_time
    return order.expire_time <= market.model.time_ns


def read_trail(market, order, fields):
    listing, trail = market.listing, Fraction(fields.trail, 10**fields.trail_places)
    distance = trail * 10**listing.tick_places / listing.tick_digits
    if fields.trail_is_percent and 0 < trail < 100 and trail / 100 * WHOLE % 1 == 0:
        order.trail_share = trail / 100
    elif not fields.trail_is_percent and 0 < distance <= listing.max_ticks and distance % listing.tick_step == 0:
        order.trail = int(distance)
    order.stop_price = first_stop_price(market, order) if order.is_trailing else INVALID


def first_stop_price(market, order):
    return (order.trail_from(market.last_price) or INVALID) if market.last_price else 1


def check_as_new(market, order, malformed, refusal):
    """`refusal` is the desk's, such as a risk limit."""
    if reason := validate(market, order, malformed):
        return reason
    waits = order.stop_price or order.is_for_auction
    if market.phase == Phase.AUCTION and not waits and (order.is_immediate or order.post_only):
        return Reason.NOT_IN_AUCTION
    if order.is_trailing and not market.last_price:
        return Reason.NO_LAST_PRICE
    return refusal or (Reason.WOULD_TRADE if order.post_only and market.would_trade(order) else Reason.NONE)


def asks_for_another_type(command, order):
    return any(
        [
            command.options & Option.MALFORMED,
            command.options & Option.MARKET and not order.market,
            command.options & Option.POST_ONLY and not order.post_only,
            command.stop_price and (order.is_trailing or not order.stop_price),
            command.time_in_force not in (0, order.time_in_force),
            command.self_trade not in (0, order.self_trade),
            command.display_quantity not in (0, order.display),
        ]
    )


def amend(market, order, command):
    total = order.total if command.quantity == UNCHANGED else command.quantity
    if total == 0 or (is_valid_total(market, total) and total <= order.filled):
        return CANCELS_ONLY.get(market.phase) or market.cancel(order, Reason.REQUESTED)
    price, stop_price = command.price or order.price, command.stop_price or order.stop_price
    wanted = replace(order, total=total, price=price, stop_price=stop_price)
    malformed = asks_for_another_type(command, order)
    if (price, stop_price) == (order.price, order.stop_price) and total <= order.total:
        # It lowers the account's risk, so of the desk's refusals only the throttle counts.
        if reason := validate(market, wanted, malformed) or (command.reason == Reason.THROTTLE and Reason.THROTTLE):
            return reason
        market.emit(EventKind.AMENDED, wanted, quantity=total)
        order.total = total
        return market.resize(order, min(order.shown, order.left))
    if wanted.is_trailing:
        wanted.stop_price = first_stop_price(market, wanted)
    if reason := check_as_new(market, wanted, malformed, command.reason):
        return reason
    market.emit(EventKind.AMENDED, wanted, quantity=total)
    if change := market.withdraw(order):
        market.emit(EventKind.RESIZED, order, quantity=0, **change)
    return market.accept(wanted)


class Model:
    def __init__(self, capacity):
        self.markets = {}
        self.pool = self.capacity = capacity
        self.public_seq = self.rules_version = self.time_ns = 0
        self.extension = None  # of the command before
        self.events = []

    def orders(self):
        return [(symbol, order) for symbol, market in sorted(self.markets.items()) for order in market.orders()]

    def apply(self, command):
        """The command's events, as records."""
        self.time_ns = command.time_ns
        if command.kind == CommandKind.SET_CAPACITY:
            self.capacity = min(command.quantity, self.pool)
        elif command.kind == CommandKind.SET_RULES:
            self.rules_version = RulesCommand.from_buffer_copy(command).version
        elif command.kind == CommandKind.CLOCK:
            self.pass_time()
        elif command.kind == CommandKind.LIST:
            self.markets[command.symbol] = Market(Listing.from_buffer_copy(command.request), self)
        for symbol, market in sorted(self.markets.items()):
            if command.symbol in (symbol, EVERY_SYMBOL):
                self.apply_to_market(market, command)
                self.collect(symbol)
        is_extension = command.kind == CommandKind.EXTENSION
        self.extension = ExtensionCommand.from_buffer_copy(command).fields if is_extension else None
        events = self.events or [Event(kind=EventKind.DONE, symbol=command.symbol, time_ns=command.time_ns)]
        events[-1].flags |= EventFlag.LAST
        self.events = []
        return events

    def collect(self, symbol):
        market = self.markets[symbol]
        market.announce_change()
        self.events += [self.record(symbol=symbol, time_ns=self.time_ns, **fields) for fields in market.events]
        market.events = []

    def pass_time(self):
        for symbol, order in sorted(self.orders(), key=lambda pair: (pair[1].expire_time, pair[1].id)):
            if 0 < order.expire_time <= self.time_ns:
                self.markets[symbol].cancel(order, Reason.EXPIRED)
                self.collect(symbol)
        for ends_ns, symbol in sorted((market.auction_ends_ns, symbol) for symbol, market in self.markets.items()):
            if 0 < ends_ns <= self.time_ns:
                self.markets[symbol].set_phase(Phase.OPEN)
                self.collect(symbol)

    def record(self, **fields):
        event = StatusEvent(**fields) if fields["kind"] == EventKind.STATUS else Event(**fields)
        if event.kind in (EventKind.STATUS, EventKind.TRADE) or event.flags & EventFlag.BOOK:
            self.public_seq += 1
            event.public_seq = self.public_seq
        return event

    def apply_to_market(self, market, command):
        reason = None
        match command.kind:
            case CommandKind.LIST:
                market.announce()
            case CommandKind.NEW:
                reason = self.place(market, command)
            case CommandKind.CANCEL | CommandKind.AMEND:
                reason = self.change(market, command)
            case CommandKind.SET_PHASE:
                change = PhaseCommand.from_buffer_copy(command)
                market.set_phase(change.phase, bool(change.is_closing), bool(change.scheduled_ns))
            case CommandKind.CHANGE_TERMS:
                change_terms(market, Listing.from_buffer_copy(command.request))
            case CommandKind.END_OF_DAY:
                market.end_day()
        if reason:
            about = {"order_id": command.order_id, "account": command.account}
            market.events.append({"kind": EventKind.REJECTED, "reason": reason, **about})

    def place(self, market, command):
        order = Order(
            id=command.order_id,
            account=command.account,
            side=command.side,
            total=command.quantity,
            price=command.price,
            stop_price=command.stop_price,
            display=command.display_quantity,
            time_in_force=command.time_in_force or TimeInForce.GTC,
            self_trade=command.self_trade or SelfTrade.ALLOW,
            post_only=bool(command.options & Option.POST_ONLY),
            market=bool(command.options & Option.MARKET),
        )
        malformed = command.options & Option.MALFORMED
        if self.rules_version >= 2:
            fields = (command.request.extended and self.extension) or Extension()
            malformed = read_extension(market, order, fields) or malformed
        elif order.time_in_force > TimeInForce.FOK:
            order.time_in_force = INVALID
        if reason := check_as_new(market, order, malformed, command.reason):
            return reason
        trades = market.would_trade(order) and not market.listing.volatility
        trades_or_goes = market.phase == Phase.OPEN and (order.is_immediate or trades)
        if len(self.orders()) >= self.capacity and (order.stop_price or order.is_for_auction or not trades_or_goes):
            return Reason.BOOK_FULL
        return market.accept(order)

    def change(self, market, command):
        for order in market.orders():
            if (order.id, order.account) == (command.order_id, command.account):
                if command.kind == CommandKind.AMEND:
                    return amend(market, order, command)
                return market.cancel(order, command.reason or Reason.REQUESTED)
        return Reason.UNKNOWN_ORDER
