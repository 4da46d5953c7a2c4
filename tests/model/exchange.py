"""Commands in, events out: which requests the rules refuse, and what the others ask of a market."""

from dataclasses import replace

from tests.model.market import Market, Order
from tradex_core.records import (
    EVERY_SYMBOL,
    UNCHANGED,
    CommandKind,
    Event,
    EventFlag,
    EventKind,
    Listing,
    Option,
    Phase,
    Reason,
    SelfTrade,
    Side,
    StatusEvent,
    TimeInForce,
)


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
    if not market.within_limits(*prices):
        return Reason.OUTSIDE_LIMITS
    contradictions = [
        malformed,
        order.market and order.price,
        order.post_only and (order.is_immediate or order.stop_price),
        order.display and order.is_immediate,
        order.time_in_force not in list(TimeInForce)[:4],
        order.self_trade not in list(SelfTrade),
    ]
    if any(contradictions):
        return Reason.INVALID_ORDER
    return Reason.HALTED if market.phase == Phase.HALTED else Reason.NONE


def check_as_new(market, order, malformed, refusal):
    """`refusal` is the desk's, such as a risk limit."""
    if reason := validate(market, order, malformed):
        return reason
    if market.phase == Phase.AUCTION and not order.stop_price and (order.is_immediate or order.post_only):
        return Reason.NOT_IN_AUCTION
    return refusal or (Reason.WOULD_TRADE if order.post_only and market.would_trade(order) else Reason.NONE)


def asks_for_another_type(command, order):
    return any(
        [
            command.options & Option.MALFORMED,
            command.options & Option.MARKET and not order.market,
            command.options & Option.POST_ONLY and not order.post_only,
            command.stop_price and not order.stop_price,
            command.time_in_force not in (0, order.time_in_force),
            command.self_trade not in (0, order.self_trade),
            command.display_quantity not in (0, order.display),
        ]
    )


def amend(market, order, command):
    total = order.total if command.quantity == UNCHANGED else command.quantity
    if total == 0 or (is_valid_total(market, total) and total <= order.filled):
        return Reason.HALTED if market.phase == Phase.HALTED else market.cancel(order, Reason.REQUESTED)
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
        self.public_seq = 0

    def orders(self):
        return [(symbol, order) for symbol, market in sorted(self.markets.items()) for order in market.orders()]

    def apply(self, command):
        """The command's events, as records."""
        events = []
        if command.kind == CommandKind.SET_CAPACITY:
            self.capacity = min(command.quantity, self.pool)
        elif command.kind == CommandKind.LIST:
            self.markets[command.symbol] = Market(Listing.from_buffer_copy(command.request))
        for symbol, market in sorted(self.markets.items()):
            if command.symbol in (symbol, EVERY_SYMBOL):
                self.apply_to_market(market, command)
                events += [self.record(symbol=symbol, time_ns=command.time_ns, **fields) for fields in market.events]
                market.events = []
        events = events or [Event(kind=EventKind.DONE, symbol=command.symbol, time_ns=command.time_ns)]
        events[-1].flags |= EventFlag.LAST
        return events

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
                market.set_phase(command.quantity)
            case CommandKind.END_OF_DAY:
                market.end_day()
        if reason:
            about = {"order_id": command.order_id, "account": command.account}
            market.events.append({"kind": EventKind.REJECTED, "reason": reason, **about})
        if market.phase == Phase.AUCTION and market.auction_price() != market.indicative_price:
            market.announce()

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
        if reason := check_as_new(market, order, command.options & Option.MALFORMED, command.reason):
            return reason
        trades_or_goes = market.phase == Phase.OPEN and (order.is_immediate or market.would_trade(order))
        if len(self.orders()) >= self.capacity and (order.stop_price or not trades_or_goes):
            return Reason.BOOK_FULL
        return market.accept(order)

    def change(self, market, command):
        for order in market.orders():
            if (order.id, order.account) == (command.order_id, command.account):
                if command.kind == CommandKind.AMEND:
                    return amend(market, order, command)
                return market.cancel(order, command.reason or Reason.REQUESTED)
        return Reason.UNKNOWN_ORDER
