"""One instrument's market: lists that are searched and sorted whenever a rule asks a question."""

import copy
import math
from dataclasses import dataclass
from fractions import Fraction

from tradex_core.records import (
    NO_PROTECTION,
    WHOLE,
    Allocation,
    EventFlag,
    EventKind,
    Phase,
    Reason,
    SelfTrade,
    Side,
    TimeInForce,
)


@dataclass(eq=False)
class Order:
    id: int
    account: int
    side: int
    total: int
    price: int  # 0 for a market order
    stop_price: int
    display: int
    time_in_force: int
    self_trade: int
    post_only: bool
    market: bool
    filled: int = 0
    shown: int = 0
    reference: int = 0

    @property
    def left(self):
        return self.total - self.filled

    @property
    def is_immediate(self):
        return self.market or self.time_in_force in (TimeInForce.IOC, TimeInForce.FOK)

    @property
    def next_slice(self):
        return min(self.display or self.left, self.left)

    @property
    def sign(self):
        """Multiplied into a price, it makes the higher one the more eager."""
        return 1 if self.side == Side.BUY else -1

    def accepts(self, price):
        return self.sign * price <= self.sign * self.price

    def is_triggered_by(self, price):
        return price != 0 and self.sign * price >= self.sign * self.stop_price


def opposite(side):
    return Side.SELL if side == Side.BUY else Side.BUY


class Market:
    def __init__(self, listing):
        self.listing = listing
        self.phase = listing.phase
        self.last_price = listing.last_price
        self.lower_limit, self.upper_limit = listing.lower_limit, listing.upper_limit
        self.resting, self.waiting, self.triggered = [], [], []  # each oldest first
        self.trade_seq = self.book_seq = self.status_seq = self.indicative_price = 0
        self.events = []

    def queue(self, side):
        """The resting orders of a side, in the order in which they would trade."""
        return sorted((order for order in self.resting if order.side == side), key=lambda o: -o.sign * o.price)

    def stops(self, side):
        """The waiting stops of a side, in the order in which one trade would release them."""
        return sorted((order for order in self.waiting if order.side == side), key=lambda o: o.sign * o.stop_price)

    def orders(self):
        return self.queue(Side.BUY) + self.queue(Side.SELL) + self.stops(Side.SELL) + self.stops(Side.BUY)

    def level(self, side, price):
        return [order for order in self.resting if (order.side, order.price) == (side, price)]

    def within_limits(self, *prices):
        return all(self.lower_limit <= price <= (self.upper_limit or price) for price in prices if price)

    def would_trade(self, order):
        return any(order.accepts(resting.price) for resting in self.queue(opposite(order.side)))

    # Events

    def emit(self, kind, order, **fields):
        about = {"order_id": order.id, "account": order.account, "side": order.side, "price": order.price}
        self.events.append({"kind": kind, **about, "quantity": order.left, "stop_price": order.stop_price} | fields)

    def announce(self):
        self.status_seq += 1
        self.indicative_price = self.auction_price() if self.phase == Phase.AUCTION else 0
        names = ("phase", "status_seq", "last_price", "lower_limit", "upper_limit", "indicative_price")
        self.events.append({"kind": EventKind.STATUS} | {name: getattr(self, name) for name in names})

    def book_change(self, order):
        """The fields that tell the public how a resting order and its level stand now."""
        self.book_seq += 1
        level = self.level(order.side, order.price)
        return {
            "flags": EventFlag.BOOK,
            "book_seq": self.book_seq,
            "reference": order.reference,
            "shown": order.shown,
            "level_quantity": sum(other.shown for other in level),
            "level_orders": len(level),
        }

    # Joining and leaving

    def rest(self, order):
        order.shown, order.reference = order.next_slice, self.book_seq + 1
        self.resting.append(order)
        self.emit(EventKind.RESTED, order, **self.book_change(order))

    def withdraw(self, order):
        """Take an order from wherever it is. Returns what the public must hear of that."""
        if order in self.waiting:
            self.waiting.remove(order)
        if order not in self.resting:
            return {}
        self.resting.remove(order)
        order.shown = 0
        return self.book_change(order)

    def resize(self, order, shown):
        if not order.left:
            self.resting.remove(order)
        if shown != order.shown:
            order.shown = shown
            self.emit(EventKind.RESIZED, order, **self.book_change(order))

    def cancel(self, order, reason):
        self.emit(EventKind.CANCELLED, order, reason=reason, **self.withdraw(order))

    def accept(self, order):
        """An order that passed every check, and then the stops that it sets off."""
        if not order.stop_price:
            self.enter(order)
        elif self.phase == Phase.OPEN and order.is_triggered_by(self.last_price):
            self.triggered.append(order)
        else:
            self.waiting.append(order)
            self.emit(EventKind.WAITING, order)
        self.run_stops()

    # Stops

    def release_stops(self):
        due = [order for side in Side for order in self.stops(side) if order.is_triggered_by(self.last_price)]
        self.waiting = [order for order in self.waiting if order not in due]
        self.triggered += due

    def run_stops(self):
        while self.triggered:
            order = self.triggered.pop(0)
            order.stop_price = 0
            self.emit(EventKind.TRIGGERED, order)
            self.enter(order)

    # Continuous matching

    def enter(self, order):
        if self.phase == Phase.AUCTION:
            return self.rest(order)
        if order.time_in_force == TimeInForce.FOK and not self.would_fill(order):
            return self.cancel(order, Reason.FOK_UNFILLED)
        if not self.sweep(order):
            return self.cancel(order, Reason.SELF_TRADE)
        if not order.left:
            return None
        if not order.price:
            return self.cancel(order, Reason.NO_LIQUIDITY)
        if order.time_in_force == TimeInForce.IOC:
            return self.cancel(order, Reason.IOC_REMAINDER)
        return self.rest(order)

    def would_fill(self, order):
        """Try it on a copy."""
        trial, order = copy.copy(self), copy.copy(order)
        trial.resting, trial.events = [copy.copy(resting) for resting in self.resting], []
        trial.waiting, trial.triggered = [], []
        trial.sweep(order)
        return order.left == 0

    def sweep(self, order):
        """Trade as far as the order may. Returns False if self-trade prevention stopped it."""
        side, reach = opposite(order.side), copy.copy(order)
        if not order.price and self.queue(side):
            protection = self.listing.protection_ticks
            distance = math.inf if protection == NO_PROTECTION else protection
            reach.price = self.queue(side)[0].price + order.sign * distance
        while order.left and (queue := self.queue(side)) and reach.accepts(queue[0].price):
            met = self.level(side, queue[0].price) if self.listing.allocation == Allocation.PRO_RATA else queue[:1]
            own = [other for other in met if other.account == order.account and order.self_trade != SelfTrade.ALLOW]
            if not own:
                self.share_out(order, met)
                continue
            if order.self_trade != SelfTrade.CANCEL_NEWEST:
                for other in own:
                    self.cancel(other, Reason.SELF_TRADE)
            if order.self_trade != SelfTrade.CANCEL_OLDEST:
                return False
        return True

    def share_out(self, order, met):
        """One round of pro-rata. Price-time priority is the same among one order."""
        showing = sum(other.shown for other in met)
        wanted = min(order.left, showing)
        shares = [wanted * other.shown // showing for other in met]
        for index, other in enumerate(met):
            shares[index] += min(wanted - sum(shares), other.shown - shares[index])
        for other, share in zip(met, shares, strict=True):
            if share:
                self.trade(other, order, share)

    def trade(self, resting, incoming, quantity):
        resting.shown -= quantity
        if not resting.shown:
            self.resting.remove(resting)
        self.print_trade(resting, incoming, resting.price, quantity, **self.book_change(resting))
        self.release_stops()
        if resting.left and not resting.shown:
            self.rest(resting)

    def print_trade(self, first, second, price, quantity, **fields):
        first.filled += quantity
        second.filled += quantity
        self.last_price = price
        self.trade_seq += 1
        fields |= {"other_id": second.id, "other_account": second.account, "trade_seq": self.trade_seq}
        self.emit(EventKind.TRADE, first, price=price, quantity=quantity, **fields)

    # Phases

    def set_phase(self, phase):
        if phase == self.phase:
            return
        self.phase = phase
        if phase == Phase.OPEN:
            self.uncross()
        self.announce()
        if phase == Phase.OPEN:
            self.release_stops()
            self.run_stops()

    def auction_price(self):
        """Where the book would uncross, or 0."""
        volume, surplus = {}, {}
        for price in {order.price for order in self.resting}:
            demand, supply = (sum(o.left for o in self.queue(side) if o.accepts(price)) for side in Side)
            volume[price], surplus[price] = min(demand, supply), demand - supply
        if not any(volume.values()):
            return 0
        prices = [price for price in volume if volume[price] == max(volume.values())]
        prices = [price for price in prices if abs(surplus[price]) == min(abs(surplus[other]) for other in prices)]
        if all(surplus[price] > 0 for price in prices):
            return max(prices)
        if all(surplus[price] < 0 for price in prices) or not self.last_price:
            return min(prices)
        return min(prices, key=lambda price: (abs(price - self.last_price), price))

    def uncross(self):
        price = self.auction_price()
        while price:
            buys, sells = ([order for order in self.queue(side) if order.accepts(price)] for side in Side)
            if not buys or not sells:
                break
            buy, sell = buys[0], sells[0]
            self.print_trade(sell, buy, price, min(buy.left, sell.left), flags=EventFlag.AUCTION)
            for order in (buy, sell):
                self.resize(order, order.next_slice)

    # End of day

    def end_day(self):
        if self.lower_limit and self.upper_limit and self.last_price:
            band = Fraction(self.listing.band, WHOLE)
            self.lower_limit = max(1, math.ceil(self.last_price * (1 - band)))
            self.upper_limit = min(self.listing.max_ticks, math.floor(self.last_price * (1 + band)))
        self.announce()
        for order in self.orders():
            if order.time_in_force == TimeInForce.DAY:
                self.cancel(order, Reason.END_OF_DAY)
            elif not self.within_limits(order.price, order.stop_price):
                self.cancel(order, Reason.OUTSIDE_LIMITS)
