"""One instrument's market: lists that are searched and sorted whenever a rule asks a question."""

import copy
import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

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
    expire_time: int = 0
    trail: int = 0  # in ticks
    trail_share: Fraction = 0
    age: int = 0  # rises with each order that joins a queue

    @property
    def left(self):
        return self.total - self.filled

    @property
    def is_immediate(self):
        return self.market or self.time_in_force in (TimeInForce.IOC, TimeInForce.FOK)

    @property
    def is_for_auction(self):
        return self.time_in_force in (TimeInForce.OPG, TimeInForce.CLS)

    @property
    def is_trailing(self):
        return bool(self.trail or self.trail_share)

    @property
    def can_rest(self):
        return not self.is_immediate and not self.is_for_auction

    @property
    def chosen_prices(self):
        return [self.price] if self.is_trailing else [self.price, self.stop_price]

    def trail_from(self, price):
        return price + self.sign * (self.trail or math.ceil(price * self.trail_share))

    @property
    def next_slice(self):
        return min(self.display or self.left, self.left)

    @property
    def sign(self):
        """Multiplied into a price, it makes the higher one the more eager."""
        return 1 if self.side == Side.BUY else -1

    def accepts(self, price):
        return not self.price or self.sign * price <= self.sign * self.price

    def is_triggered_by(self, price):
        return price != 0 and self.sign * price >= self.sign * self.stop_price


def opposite(side):
    return Side.SELL if side == Side.BUY else Side.BUY


def by_priority(orders):
    return sorted(orders, key=lambda order: (not order.market, -order.sign * order.price, order.age))


class Market:
    def __init__(self, listing, model):
        self.model = model
        self.listing = listing
        self.phase = listing.phase
        self.last_price = listing.last_price
        self.lower_limit, self.upper_limit = listing.lower_limit, listing.upper_limit
        self.resting, self.waiting, self.triggered = [], [], []  # each oldest first
        self.for_auction = []
        self.is_closing = False
        self.auction_ends_ns = self.indicative_volume = self.surplus = self.ages = 0
        self.trade_seq = self.book_seq = self.status_seq = self.indicative_price = 0
        self.events = []

    def queue(self, side):
        """The resting orders of a side, in the order in which they would trade."""
        return sorted((order for order in self.resting if order.side == side), key=lambda o: -o.sign * o.price)

    def stops(self, side):
        """The waiting stops of a side, in the order in which one trade would release them."""
        return sorted(
            (order for order in self.waiting if order.side == side), key=lambda o: (o.sign * o.stop_price, o.age)
        )

    def orders(self):
        """As the operator's actions go through them. A side's trailing stops follow its other stops."""
        orders = self.queue(Side.BUY) + self.queue(Side.SELL)
        for side in (Side.SELL, Side.BUY):
            orders += [order for order in self.stops(side) if not order.is_trailing]
            orders += [order for order in self.waiting if order.side == side and order.is_trailing]
        for time_in_force, side in product((TimeInForce.OPG, TimeInForce.CLS), Side):
            orders += by_priority(o for o in self.for_auction if (o.time_in_force, o.side) == (time_in_force, side))
        return orders

    def in_auction(self, side):
        """The orders of a side that the uncross would consider, in the order in which they would fill."""
        awaited = TimeInForce.CLS if self.is_closing else TimeInForce.OPG
        orders = self.resting + [order for order in self.for_auction if order.time_in_force == awaited]
        return by_priority(order for order in orders if order.side == side)

    def join(self, orders, order):
        self.ages += 1
        order.age = self.ages
        orders.append(order)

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
        self.indicative_price, self.indicative_volume, self.surplus = self.figures()
        names = ["phase", "status_seq", "last_price", "lower_limit", "upper_limit", "is_closing", "auction_ends_ns"]
        status = {name: getattr(self, name) for name in (*names, "indicative_price", "indicative_volume")}
        if self.surplus:
            status |= {"surplus": abs(self.surplus), "surplus_side": Side.BUY if self.surplus > 0 else Side.SELL}
        if self.listing.revision:
            status |= {name: getattr(self.listing, name) for name in ("revision", "units", "tick_step", "lot_step")}
        self.events.append({"kind": EventKind.STATUS} | status)

    def announce_change(self):
        if self.figures() != (self.indicative_price, self.indicative_volume, self.surplus):
            self.announce()

    def figures(self):
        """The indicative price, volume and surplus."""
        price = self.auction_price() if self.phase == Phase.AUCTION else 0
        if not price or self.model.rules_version < 2:
            return price, 0, 0
        demand, supply = self.demand_and_supply(price)
        return price, min(demand, supply), demand - supply

    def book_change(self, order):
        """The fields that tell the public how a resting order and its level stand now."""
        self.book_seq += 1
        level = self.level(order.side, order.price)
        return {
            "flags": EventFlag.BOOK,
            "book_seq": self.book_seq,
            "units": self.listing.units,
            "reference": order.reference,
            "shown": order.shown,
            "level_quantity": sum(other.shown for other in level),
            "level_orders": len(level),
        }

    # Joining and leaving

    def rest(self, order):
        order.shown, order.reference = order.next_slice, self.book_seq + 1
        self.join(self.resting, order)
        self.emit(EventKind.RESTED, order, **self.book_change(order))

    def withdraw(self, order):
        """Take an order from wherever it is. Returns what the public must hear of that."""
        for unseen in (self.waiting, self.for_auction):
            if order in unseen:
                unseen.remove(order)
        if order not in self.resting:
            return {}
        self.resting.remove(order)
        order.shown = 0
        return self.book_change(order)

    def resize(self, order, shown):
        if order.is_for_auction:
            if not order.left:
                self.for_auction.remove(order)
            return
        if not order.left:
            self.resting.remove(order)
        if shown != order.shown:
            order.shown = shown
            self.emit(EventKind.RESIZED, order, **self.book_change(order))

    def cancel(self, order, reason):
        self.emit(EventKind.CANCELLED, order, reason=reason, **self.withdraw(order))

    def accept(self, order):
        """An order that passed every check, and then the stops that it sets off."""
        if order.is_for_auction:
            self.join(self.for_auction, order)
            self.emit(EventKind.WAITING, order)
        elif not order.stop_price:
            self.enter(order)
        elif self.phase == Phase.OPEN and order.is_triggered_by(self.last_price):
            self.triggered.append(order)
        else:
            self.join(self.waiting, order)
            self.emit(EventKind.WAITING, order)
        self.run_stops()

    # Stops

    def move_trailing_stops(self):
        for order in self.waiting:
            if order.is_trailing:
                nearer = min if order.side == Side.BUY else max
                order.stop_price = nearer(order.stop_price, order.trail_from(self.last_price))

    def release_stops(self):
        self.move_trailing_stops()
        due = [order for side in Side for order in self.stops(side) if order.is_triggered_by(self.last_price)]
        self.waiting = [order for order in self.waiting if order not in due]
        self.triggered += due

    def run_stops(self):
        while self.triggered:
            order = self.triggered.pop(0)
            if self.phase == Phase.AUCTION and not order.can_rest:
                self.waiting.append(order)
                continue
            order.stop_price = order.trail = order.trail_share = 0
            self.emit(EventKind.TRIGGERED, order)
            self.enter(order)

    # Continuous matching

    def enter(self, order):
        if self.phase == Phase.AUCTION:
            return self.rest(order)
        if order.time_in_force == TimeInForce.FOK and not self.would_fill(order):
            return self.cancel(order, Reason.FOK_UNFILLED)
        if (outcome := self.sweep(order)) == "prevented":
            return self.cancel(order, Reason.SELF_TRADE)
        if outcome == "too far":
            self.phase = Phase.AUCTION
            self.auction_ends_ns = self.model.time_ns + (self.listing.volatility_ms or 120_000) * 10**6
            self.announce()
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
        """Trade as far as the order may. Says if a rule stopped it."""
        reference = self.last_price
        allowed = reference * Fraction(self.listing.volatility, WHOLE)
        side, reach = opposite(order.side), copy.copy(order)
        if not order.price and self.queue(side):
            protection = self.listing.protection_ticks
            distance = math.inf if protection == NO_PROTECTION else protection * (self.listing.tick_step or 1)
            reach.price = max(self.queue(side)[0].price + order.sign * distance, 1)
        while order.left and (queue := self.queue(side)) and reach.accepts(queue[0].price):
            if 0 < allowed < abs(queue[0].price - reference):
                return "too far"
            met = self.level(side, queue[0].price) if self.listing.allocation == Allocation.PRO_RATA else queue[:1]
            own = [other for other in met if other.account == order.account and order.self_trade != SelfTrade.ALLOW]
            if not own:
                self.share_out(order, met)
                continue
            if order.self_trade != SelfTrade.CANCEL_NEWEST:
                for other in own:
                    self.cancel(other, Reason.SELF_TRADE)
            if order.self_trade != SelfTrade.CANCEL_OLDEST:
                return "prevented"
        return None

    def share_out(self, order, met):
        """One round of pro-rata. Price-time priority is the same among one order."""
        showing = sum(other.shown for other in met)
        wanted = min(order.left, showing)
        lot = self.listing.lot_step or 1
        shares = [wanted * other.shown // showing // lot * lot for other in met]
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
        fields |= {"units": self.listing.units}
        self.emit(EventKind.TRADE, first, price=price, quantity=quantity, **fields)

    # Phases

    def set_phase(self, phase, is_closing=False, is_scheduled=False):
        is_closing = is_closing and phase == Phase.AUCTION
        if self.phase == Phase.DELISTED or (is_scheduled and self.phase == Phase.HALTED):
            return
        if (phase, is_closing, 0) == (self.phase, self.is_closing, self.auction_ends_ns):
            return
        if phase == Phase.OPEN or (self.phase, phase) == (Phase.AUCTION, Phase.CLOSED):
            self.is_closing = phase == Phase.CLOSED
            self.uncross()
        if phase == Phase.DELISTED:
            for order in self.orders():
                self.cancel(order, Reason.DELISTED)
        self.phase, self.is_closing, self.auction_ends_ns = phase, is_closing, 0
        self.announce()
        self.test_stops()

    def test_stops(self):
        if self.phase == Phase.OPEN:
            self.release_stops()
            self.run_stops()
            self.announce_change()

    def demand_and_supply(self, price):
        return [sum(order.left for order in self.in_auction(side) if order.accepts(price)) for side in Side]

    def auction_price(self):
        """Where the book would uncross, or 0."""
        bids, asks = ([order.price for order in self.in_auction(side) if order.price] for side in Side)
        at_market = min(sum(order.left for order in self.in_auction(side) if order.market) for side in Side)
        volume, surplus = {}, {}
        for price in {*bids, *asks}:
            demand, supply = self.demand_and_supply(price)
            volume[price], surplus[price] = min(demand, supply), demand - supply
        if self.last_price and at_market and at_market >= max(volume.values(), default=0):
            tick = self.listing.tick_step or 1
            valid = max(min(self.last_price, self.upper_limit or math.inf) // tick * tick, self.lower_limit, tick)
            return min([max([valid, *bids]), *asks])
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
            buys, sells = ([order for order in self.in_auction(side) if order.accepts(price)] for side in Side)
            if not buys or not sells:
                break
            buy, sell = buys[0], sells[0]
            self.print_trade(sell, buy, price, min(buy.left, sell.left), flags=EventFlag.AUCTION)
            for order in (buy, sell):
                self.resize(order, order.next_slice)
        self.move_trailing_stops()
        for side in Side:
            for order in self.in_auction(side):
                if order.is_for_auction:
                    self.cancel(order, Reason.AUCTION_REMAINDER)

    # End of day

    def end_day(self):
        if self.phase == Phase.DELISTED:
            return
        if self.lower_limit and self.upper_limit and self.last_price:
            band, tick = Fraction(self.listing.band, WHOLE), self.listing.tick_step or 1
            lower = max(1, math.ceil(self.last_price * (1 - band) / tick)) * tick
            upper = min(self.listing.max_ticks, self.last_price * (1 + band)) // tick * tick
            if lower <= upper:
                self.lower_limit, self.upper_limit = lower, upper
        self.announce()
        for order in self.orders():
            if order.time_in_force == TimeInForce.DAY:
                self.cancel(order, Reason.END_OF_DAY)
            elif not self.within_limits(*order.chosen_prices):
                self.cancel(order, Reason.OUTSIDE_LIMITS)
