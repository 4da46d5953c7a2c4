"""What a recording's commands do to the selected book.

A recorded order never trades with another unless a command says so, whatever their prices. It trades with a trader's
order that stands in its way. The order that a command names still changes as it did: the recording does not react.

An execution with a `phase` and no `sender` is not the last of its sweep, and the stops that it triggers wait for the
one that is. Only a player in this process can promise that nothing comes between the two.
"""

from __future__ import annotations

import cython
from cython import unlikely
from cython.cimports.libc.string import memset
from cython.cimports.tradex_core.engine.layout import Entry
from cython.cimports.tradex_core.records import (
    ANONYMOUS,
    RECORDED_PLACES,
    SMALL_LOTS,
    EventFlag,
    EventKind,
    Phase,
    Reason,
    RecordedAction,
    RecordedCommand,
    SelfTrade,
    Side,
    TimeInForce,
    is_phase,
    is_side,
)

if not cython.compiled:
    from tradex_core.decimals import count_steps
    from tradex_core.engine.ladder import key_of
    from tradex_core.engine.operations import Operations
    from tradex_core.engine.orders import auction_ladder_of, ladder_of


class Recorded:
    def __init__(self, operations: Operations) -> None:
        self.operations = operations
        self.matching = self.operations.matching
        self.auction = self.operations.auction
        self.books = self.operations.books
        self.orders = self.operations.orders
        self.price = self.lots = self.unseen = 0  # of the command in hand, in the book's units
        self.scaled_symbol = self.scaled_revision = -1  # what the next three were worked out for
        self.price_unit = self.lot_units = self.most_quantity = 0

    def apply(self, command: RecordedCommand) -> None:
        rules = cython.address(self.books.book.rules)
        if unlikely(rules.phase == Phase.DELISTED):
            return
        if unlikely(command.action == RecordedAction.SET_PHASE):
            if is_phase(command.phase) and command.phase != Phase.DELISTED and command.phase != rules.phase:
                self.operations.enter_phase(command.phase, False)
        elif unlikely(command.action == RecordedAction.CLEAR):
            self.clear()
        else:
            reason = self.read_numbers(command) or self.change(command)
            if unlikely(reason):
                event = self.books.emit(EventKind.REJECTED)
                event.order_id = command.order_id
                event.reason = reason
        if unlikely(rules.phase == Phase.AUCTION):
            self.auction.announce_change()
        elif unlikely(self.matching.has_more and (command.sender != 0 or command.phase == 0)):
            self.matching.finish(0)

    def read_numbers(self, command: RecordedCommand) -> int:
        """Returns why they do not fit the book, or NONE."""
        rules = cython.address(self.books.book.rules)
        if unlikely(self.scaled_symbol != self.books.symbol or self.scaled_revision != rules.revision):
            self.scale()
        least = -self.most_quantity if command.action == RecordedAction.MOVE else 1
        if not least <= command.quantity <= self.most_quantity or not 0 <= command.unseen <= max(command.quantity, 0):
            return Reason.INVALID_SIZE
        self.lots = command.quantity * self.lot_units
        self.unseen = command.unseen * self.lot_units
        if command.action == RecordedAction.REDUCE:
            return Reason.NONE
        if not is_side(command.side):
            return Reason.INVALID_SIDE
        if self.price_unit < 1:
            return Reason.INVALID_PRICE
        self.price = command.price // self.price_unit
        if unlikely(command.price % self.price_unit):
            if command.action != RecordedAction.EXECUTE_HIDDEN:
                return Reason.INVALID_PRICE
            self.price += command.side == Side.BUY  # only an order that is as good is reached
        return Reason.NONE if 0 < self.price <= rules.max_ticks else Reason.INVALID_PRICE

    def scale(self) -> None:
        """No recorded order has more than SMALL_LOTS, so none can make a side's sum overflow."""
        rules = cython.address(self.books.book.rules)
        self.scaled_symbol = self.books.symbol
        self.scaled_revision = rules.revision
        self.price_unit = count_steps(rules.tick_digits, rules.tick_places, 1, RECORDED_PLACES)
        self.lot_units = count_steps(1, 0, rules.lot_digits, rules.lot_places)
        self.most_quantity = SMALL_LOTS // self.lot_units if self.lot_units > 0 else -1

    def change(self, command: RecordedCommand) -> int:
        if command.action == RecordedAction.ADD:
            return self.add(command)
        if command.action == RecordedAction.REDUCE:
            self.reduce(self.find(command.order_id), self.lots)
        elif command.action == RecordedAction.MOVE:
            return self.move(command)
        elif command.action == RecordedAction.EXECUTE or command.action == RecordedAction.EXECUTE_OLDER:
            return self.execute(command)
        elif command.action == RecordedAction.EXECUTE_HIDDEN:
            self.execute_hidden(command)
        elif command.action == RecordedAction.CROSS:
            self.cross(command)
        else:
            return Reason.INVALID_ORDER
        return Reason.NONE

    def find(self, order_id: int) -> int:
        return self.orders.find(self.books.symbol, ANONYMOUS, order_id)

    def price_at(self, slot: int) -> int:
        return self.orders.levels[self.orders.pool[slot].level].price

    def begin(self, entry: Entry, order_id: int, side: int, lots: int) -> None:
        memset(entry, 0, cython.sizeof(Entry))
        entry.id = order_id
        entry.symbol = self.books.symbol
        entry.side = side
        entry.price = self.price
        entry.remaining = lots
        entry.time_in_force = TimeInForce.GTC
        entry.self_trade = SelfTrade.ALLOW

    def touch(self, price: int) -> None:
        """After a change to the orders at a price."""
        if unlikely(self.books.book.rules.phase == Phase.AUCTION):
            self.auction.reread(price)

    def add(self, command: RecordedCommand) -> int:
        entry = cython.declare(Entry)
        self.begin(cython.address(entry), command.order_id, command.side, self.lots)
        opposite = ladder_of(self.books.symbol, command.side) ^ 1
        if unlikely(self.matching.reaches(opposite, key_of(opposite, self.price))):
            self.meet_traders(cython.address(entry), key_of(opposite, self.price), 0, 0, True)
        return self.rest(cython.address(entry)) if entry.remaining else Reason.NONE

    def rest(self, entry: Entry) -> int:
        if unlikely(self.orders.count >= self.books.limit):
            return Reason.BOOK_FULL
        self.books.rest(entry)
        self.touch(entry.price)
        return Reason.NONE

    def reduce(self, slot: int, lots: int) -> None:
        """Slot 0 is an order of which the traders have left nothing."""
        if not slot:
            return
        price = self.price_at(slot)
        if lots < self.orders.pool[slot].shown:
            self.books.reshape(slot, self.orders.pool[slot].shown - lots, 0)
        else:
            self.books.cancel(slot, Reason.REQUESTED)
        self.touch(price)

    def move(self, command: RecordedCommand) -> int:
        slot = self.find(command.order_id)
        self.lots += self.orders.pool[slot].shown
        if self.lots > SMALL_LOTS:
            return Reason.INVALID_SIZE
        self.reduce(slot, self.orders.pool[slot].shown)
        return self.add(command) if self.lots > 0 else Reason.NONE

    def clear(self) -> None:
        for side in range(Side.BUY, Side.SELL + 1):
            slot = self.orders.first(ladder_of(self.books.symbol, side))
            while slot:
                following = self.orders.following(slot)
                if self.orders.pool[slot].account == ANONYMOUS:
                    self.reduce(slot, self.orders.pool[slot].shown)
                slot = following

    def execute(self, command: RecordedCommand) -> int:
        """The aggressor meets the traders ahead of the order, then the order, and with what is left those behind."""
        is_older = command.action == RecordedAction.EXECUTE_OLDER
        slot = 0 if is_older else self.find(command.order_id)
        unseen = self.lots if is_older else self.unseen
        side = self.orders.pool[slot].side if slot else command.side
        price = self.price_at(slot) if slot else self.price
        worst = key_of(ladder_of(self.books.symbol, side), price)
        before = self.orders.pool[slot].shown
        taken = min(before, self.lots - unseen)
        aggressor = cython.declare(Entry)
        self.begin(cython.address(aggressor), command.other_id, Side.BUY + Side.SELL - side, self.lots)
        if slot or is_older:
            self.meet_traders(cython.address(aggressor), worst - is_older, 0, slot, not is_older)
        if aggressor.remaining > taken and not is_older:
            aggressor.remaining -= taken
            self.meet_traders(cython.address(aggressor), worst, slot, 0, unseen != 0)  # a reserve is behind them all
            aggressor.remaining += taken
        lots = min(aggressor.remaining, taken + unseen)
        if slot and lots != taken:  # it shows its reserve, or loses what the traders have had in its place
            self.books.reshape(slot, before - taken + lots, 0)
        elif lots and not slot:
            resting = cython.declare(Entry)
            self.begin(cython.address(resting), command.order_id, side, lots)
            if self.rest(cython.address(resting)):
                return Reason.BOOK_FULL
            slot = self.find(command.order_id)
        if lots:
            self.orders.pool[slot].filled = 0  # an iceberg's would grow without a limit
            self.trade(slot, cython.address(aggressor), lots)
        self.touch(price)
        return Reason.NONE

    def execute_hidden(self, command: RecordedCommand) -> None:
        aggressor = cython.declare(Entry)
        self.begin(cython.address(aggressor), command.other_id, Side.BUY + Side.SELL - command.side, self.lots)
        worst = key_of(ladder_of(self.books.symbol, command.side), self.price)
        self.meet_traders(cython.address(aggressor), worst, 0, 0, False)

    def meet_traders(self, aggressor: Entry, worst: int, after: int, until: int, passes_recorded: bool) -> None:
        """Trade with the traders' orders between two slots, either of which may be 0, as far as the key `worst`."""
        ladder = ladder_of(self.books.symbol, aggressor.side) ^ 1
        while aggressor.remaining and self.books.book.rules.phase == Phase.OPEN:
            slot = self.next_after(ladder, after, worst)
            if not slot or slot == until:
                return
            if self.orders.pool[slot].account != ANONYMOUS:
                self.trade(slot, aggressor, min(aggressor.remaining, self.orders.pool[slot].shown))
            elif passes_recorded:
                after = slot
            else:
                return

    def next_after(self, ladder: int, after: int, worst: int) -> int:
        slot = self.orders.following(after) if after else self.orders.first(ladder)
        return slot if slot and self.orders.levels[self.orders.pool[slot].level].key <= worst else 0

    def trade(self, slot: int, aggressor: Entry, lots: int) -> None:
        """Stops wait while the book is not open."""
        if self.books.book.rules.phase == Phase.OPEN:
            self.matching.trade(slot, aggressor, lots)
        else:
            self.books.fill(slot, aggressor, lots)

    def cross(self, command: RecordedCommand) -> None:
        """An ID of 0 names no order. With the `phase` CLOSED it is the whole of the closing auction."""
        is_closing = command.phase == Phase.CLOSED
        seller = self.find(command.order_id) if command.order_id else 0
        buyer = self.find(command.other_id) if command.other_id and command.other_id != command.order_id else 0
        lots = self.lots - self.allot(Side.SELL, seller, command.other_id, is_closing)
        lots -= self.allot(Side.BUY, buyer, command.order_id, is_closing)
        if lots > 0:
            self.emit_cross(command.order_id, ANONYMOUS, command.other_id, ANONYMOUS, lots)
        if buyer:
            self.take(buyer, min(self.lots, self.orders.pool[buyer].shown))
        if seller:
            self.take(seller, min(self.lots, self.orders.pool[seller].shown))
        if is_closing:
            self.cancel_closing_orders()
        if self.books.book.rules.phase == Phase.OPEN:
            self.matching.test_stops()

    def cancel_closing_orders(self) -> None:
        for side in range(Side.BUY, Side.SELL + 1):
            self.books.cancel_ladder(auction_ladder_of(self.books.symbol, side, True), Reason.AUCTION_REMAINDER)
        if self.books.book.rules.phase == Phase.AUCTION:
            self.books.reset_curves(self.books.symbol)

    def allot(self, side: int, named: int, other_id: int, is_closing: bool) -> int:
        """Give a side of an auction's trade to the traders who are ahead of the order that had it. Returns the lots."""
        phase = self.books.book.rules.phase
        ladder = ladder_of(self.books.symbol, side)
        worst = key_of(ladder, self.price)
        left = self.lots
        if is_closing and (phase == Phase.AUCTION or phase == Phase.OPEN):
            left = self.allot_on(auction_ladder_of(self.books.symbol, side, True), worst - 1, 0, other_id, left)
        elif phase == Phase.AUCTION:
            left = self.allot_on(self.auction.waiting_ladder(side), worst - 1, 0, other_id, left)
        if phase == Phase.AUCTION or phase == Phase.OPEN:
            left = self.allot_on(ladder, worst if named else worst - 1, named, other_id, left)
        return self.lots - left

    def allot_on(self, ladder: int, worst: int, until: int, other_id: int, left: int) -> int:
        """Returns how many lots are still left."""
        after = 0
        while left:
            slot = self.next_after(ladder, after, worst)
            if not slot or slot == until:
                break
            order = cython.address(self.orders.pool[slot])
            if order.account == ANONYMOUS:
                after = slot
                continue
            lots = min(left, order.shown + order.hidden)
            if order.side == Side.SELL:
                self.emit_cross(order.id, order.account, other_id, ANONYMOUS, lots)
            else:
                self.emit_cross(other_id, ANONYMOUS, order.id, order.account, lots)
            self.take(slot, lots)
            left -= lots
        return left

    def take(self, slot: int, lots: int) -> None:
        price = self.price_at(slot)
        self.auction.take(slot, lots)
        self.touch(price)

    def emit_cross(self, sell_id: int, seller: int, buy_id: int, buyer: int, lots: int) -> None:
        self.books.count_trade(self.price)
        self.books.risk.add(seller, self.books.symbol, Side.SELL, 0, lots)
        self.books.risk.add(buyer, self.books.symbol, Side.BUY, 0, lots)
        self.books.public_seq += 1
        event = self.books.emit(EventKind.TRADE)
        event.flags = EventFlag.AUCTION
        event.side = Side.SELL
        event.order_id, event.account = sell_id, seller
        event.other_id, event.other_account = buy_id, buyer
        event.price = self.price
        event.quantity = lots
        event.trade_seq = self.books.book.trade_seq
        event.public_seq = self.books.public_seq
        event.units = self.books.book.rules.units
