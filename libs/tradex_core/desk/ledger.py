"""The store's money: it links positions to balances, keeps the holds in step with the orders, and books each fill."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.desk.layout import BUDGET, AccountState, Amending, LiveOrder, Position, Pricing
from cython.cimports.tradex_core.native import (
    add_product,
    prefetch,
    wide_add,
    wide_copy,
    wide_divide,
    wide_exceeds,
    wide_multiply,
    wide_negate,
    wide_set,
    wide_subtract,
)
from cython.cimports.tradex_core.records import (
    ANONYMOUS,
    ASSET_BYTES,
    BOUNDED,
    FEE_ACCOUNT,
    OUTSIDE,
    SYMBOL_BYTES,
    Amount,
    Bound,
    Command,
    Event,
    EventFlag,
    FeeRates,
    Listing,
    ListingExtension,
    Side,
)

from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.desk.balances import Balances
    from tradex_core.desk.holds import Holds, find_lot_hold, maker_rate, taker_rate
    from tradex_core.money import find_fee, find_value, measure_lot, measure_tick, narrow_to_fee, widen_fee


class Ledger:
    """The store points `accounts`, `orders` and `positions` at its tables."""

    def __init__(self, max_symbols: int, max_accounts: int, max_positions: int, max_orders: int) -> None:
        self.balances = Balances(max_accounts, max_positions)
        self.holds = Holds(max_orders, self.balances)
        self.pricing_slab = Slab(max_symbols * cython.sizeof(Pricing), sparse=True)
        self.pricings: cython.Pointer[Pricing] = cython.cast("Pricing*", self.pricing_slab.start)
        self.accounts: cython.Pointer[AccountState]
        self.orders: cython.Pointer[LiveOrder]
        self.positions: cython.Pointer[Position]
        # Of the trade being booked.
        self.quantity: Amount
        self.value: Amount
        self.fee: Amount  # of its latest fill, with FEE_PLACES
        self.taker_paid: Amount  # likewise

    def set_terms(self, symbol: int, listing: Listing, terms: ListingExtension) -> None:
        pricing = cython.address(self.pricings[symbol])
        measure_lot(cython.address(pricing.lot), listing)
        measure_tick(cython.address(pricing.tick), listing)
        pricing.maker_fee, pricing.taker_fee = terms.maker_fee, terms.taker_fee
        memset(pricing.base, 0, ASSET_BYTES)
        memcpy(pricing.base, listing.symbol, SYMBOL_BYTES)
        if terms.base[0]:
            memcpy(pricing.base, terms.base, ASSET_BYTES)
        elif listing.long_symbol[0]:
            memcpy(pricing.base, listing.long_symbol, ASSET_BYTES)
        memcpy(pricing.quote, terms.quote, ASSET_BYTES)
        if not terms.quote[0]:
            memcpy(pricing.quote, cython.cast("char*", b"USD"), 3)

    def link(self, position: Position) -> None:
        pricing = cython.address(self.pricings[position.symbol])
        position.base = self.balances.open(position.account, pricing.base)
        position.quote = self.balances.open(position.account, pricing.quote)
        pricing.fee_balance = self.balances.open(FEE_ACCOUNT, pricing.quote)
        pricing.outside_base = self.balances.open(OUTSIDE, pricing.base)
        pricing.outside_quote = self.balances.open(OUTSIDE, pricing.quote)

    def has_balances(self, position: Position) -> bool:
        """Whether `link` would open none."""
        pricing = cython.address(self.pricings[position.symbol])
        return (
            self.balances.find(position.account, pricing.base) != 0
            and self.balances.find(position.account, pricing.quote) != 0
            and self.balances.find(FEE_ACCOUNT, pricing.quote) != 0
            and self.balances.find(OUTSIDE, pricing.base) != 0
            and self.balances.find(OUTSIDE, pricing.quote) != 0
        )

    def adopt_position(self, position: Position, last_price: int) -> None:
        """One from before there was money counts as bought, or sold, at the last price."""
        lots = position.net
        if lots:
            self.link(position)
            self.measure(position.symbol, last_price, max(lots, -lots))
            self.move_assets(position, Side.BUY if lots > 0 else Side.SELL)
            position.cost = self.value

    def hold_order(self, order: LiveOrder, command: Command, bound: Bound) -> None:
        """As a funded account's new order is admitted."""
        position = cython.address(self.positions[order.position])
        if order.side != Side.BUY:
            hold = self.holds.open(order, position.base, 0)
        elif command.options & BOUNDED:
            hold = self.holds.open(order, position.quote, bound.ceiling or BUDGET)
        else:
            hold = self.holds.open(order, position.quote, order.price)
        if hold.price == BUDGET:
            hold.each = bound.budget
        else:
            pricing, own = cython.address(self.pricings[order.symbol]), self.admitted_rates(order.account)
            find_lot_hold(cython.address(hold.each), order.side, hold.price, pricing, own)
        self.holds.fit(order)

    def hold_amend(self, order: LiveOrder, command: Command, bound: Bound) -> None:
        """As an amend of such an order is admitted. `end_amend` follows its answer."""
        top = cython.declare(Amending)
        top.top_price = bound.ceiling if command.options & BOUNDED else command.price
        top.top_quantity = command.quantity
        pricing = cython.address(self.pricings[order.symbol])
        self.holds.widen(order, cython.address(top), pricing, self.admitted_rates(order.account))
        self.holds.begin_amend(order, cython.address(top))

    def admitted_rates(self, account: int) -> FeeRates:
        own: FeeRates = cython.address(self.accounts[account].terms.fee_rates)
        return own

    def note_amended(self, order: LiveOrder, quantity: int, price: int) -> None:
        """Before the order takes them on. One that only shrinks goes on holding for the fee rates that it had."""
        hold = cython.address(self.holds.pool[order.hold])
        if order.side == Side.BUY and (quantity > order.quantity or 0 < price != hold.price):
            hold.price = price
            pricing = cython.address(self.pricings[order.symbol])
            own = cython.address(self.accounts[order.account].fee_rates)
            find_lot_hold(self.holds.own_each(order), Side.BUY, price, pricing, own)

    def end_amend(self, order: LiveOrder, was_held: bool) -> None:
        """An amend that the intake refused holds nothing, and may still have made its order smaller."""
        if was_held:
            self.holds.end_amend(order)
        self.holds.fit(order)

    def rescale(self, slot: int, prices: int, lots: int) -> None:
        """After an order has been put in smaller units. Its hold is rounded down, so no more is held than before."""
        order = cython.address(self.orders[slot])
        traded = cython.declare(Amount)
        wide_set(cython.address(traded), 0)
        memcpy(cython.address(traded), order.traded, cython.sizeof(order.traded))
        wide_multiply(cython.address(traded), cython.address(traded), prices)
        wide_multiply(cython.address(traded), cython.address(traded), lots)
        memcpy(order.traded, cython.address(traded), cython.sizeof(order.traded))
        if order.hold:
            hold = cython.address(self.holds.pool[order.hold])
            hold.price *= prices
            self.holds.resize(hold, 0)
            wide_divide(cython.address(hold.each), lots, 0)
            self.holds.fit(order)

    def measure(self, symbol: int, price: int, lots: int) -> None:
        """Begin to book a trade."""
        pricing = cython.address(self.pricings[symbol])
        wide_multiply(cython.address(self.quantity), cython.address(pricing.lot), lots)
        find_value(cython.address(self.value), cython.address(pricing.tick), price, lots)

    def book(self, slot: int, trade: Event, is_resting: bool) -> None:
        """One side of the trade, after the order has counted it and before its position does."""
        order = cython.address(self.orders[slot])
        position = cython.address(self.positions[order.position])
        if order.hold:  # fetching from a page that was never touched is slow
            prefetch(cython.address(self.holds.pool[order.hold]))
        add_product(order.traded, trade.price, trade.quantity)
        self.move_assets(position, order.side)
        self.carry_cost(position, position.net if order.side == Side.BUY else -position.net, trade)
        if trade.account == ANONYMOUS or trade.other_account == ANONYMOUS:
            self.move_outside(order.symbol, order.side)
        rate = self.fee_rate(trade, order.account, is_resting)
        if rate < 0:  # the taker's side was booked just before
            self.taker_paid = self.fee
        wide_set(cython.address(self.fee), 0)
        if rate:
            self.charge(order, trade, rate)
        if order.hold:
            self.holds.fit(order)

    def move_assets(self, position: Position, side: int) -> None:
        base = cython.address(self.balances.pool[position.base].total)
        quote = cython.address(self.balances.pool[position.quote].total)
        position.has_traded = True
        if side == Side.BUY:
            wide_add(base, cython.address(self.quantity))
            wide_subtract(quote, cython.address(self.value))
            wide_subtract(cython.address(position.cash), cython.address(self.value))
        else:
            wide_subtract(base, cython.address(self.quantity))
            wide_add(quote, cython.address(self.value))
            wide_add(cython.address(position.cash), cython.address(self.value))

    def move_outside(self, symbol: int, side: int) -> None:
        """A replayed or recorded order belongs to no account, so what it gives and takes counts as a transfer."""
        base = cython.address(self.balances.pool[self.pricings[symbol].outside_base].total)
        quote = cython.address(self.balances.pool[self.pricings[symbol].outside_quote].total)
        if side == Side.BUY:
            wide_subtract(base, cython.address(self.quantity))
            wide_add(quote, cython.address(self.value))
        else:
            wide_add(base, cython.address(self.quantity))
            wide_subtract(quote, cython.address(self.value))

    def carry_cost(self, position: Position, lots: int, trade: Event) -> None:
        """By average cost. `lots` is the position before the trade, counted in the trade's direction."""
        cost = cython.address(position.cost)
        after = lots + trade.quantity
        if lots >= 0:
            wide_add(cost, cython.address(self.value))
        elif after < 0:
            wide_divide(cost, -lots, wide_multiply(cost, cost, -after))
        elif after == 0:
            wide_set(cost, 0)
        else:
            find_value(cost, cython.address(self.pricings[trade.symbol].tick), trade.price, after)

    def fee_rate(self, trade: Event, account: int, is_resting: bool) -> int:
        """A rebate is never more than the taker pays, whatever rates the two accounts have."""
        pricing = cython.address(self.pricings[trade.symbol])
        if not is_resting or trade.flags & EventFlag.AUCTION:
            return taker_rate(pricing, cython.address(self.accounts[account].fee_rates))
        rate = maker_rate(pricing, cython.address(self.accounts[account].fee_rates))
        if rate >= 0:
            return rate
        return max(rate, -taker_rate(pricing, cython.address(self.accounts[trade.other_account].fee_rates)))

    def charge(self, order: LiveOrder, trade: Event, rate: int) -> None:
        position, pricing = cython.address(self.positions[order.position]), cython.address(self.pricings[order.symbol])
        amount = cython.declare(Amount)
        find_fee(cython.address(self.fee), cython.address(pricing.tick), trade.price, trade.quantity, rate)
        if rate < 0 and trade.other_account != ANONYMOUS:
            self.limit_rebate()
        widen_fee(cython.address(amount), cython.address(self.fee))
        if order.hold and rate > 0:
            self.limit_fee(cython.address(amount), order, trade.quantity)
        wide_add(cython.address(position.fees), cython.address(amount))
        wide_subtract(cython.address(self.balances.pool[position.quote].total), cython.address(amount))
        wide_add(cython.address(self.balances.pool[pricing.fee_balance].total), cython.address(amount))

    def limit_rebate(self) -> None:
        """A funded taker may have paid less than its rate."""
        wide_negate(cython.address(self.fee))
        if wide_exceeds(cython.address(self.fee), cython.address(self.taker_paid)):
            self.fee = self.taker_paid
        wide_negate(cython.address(self.fee))

    def limit_fee(self, amount: Amount, order: LiveOrder, lots: int) -> None:
        """A funded sell pays no more than it brings, and a buy no more than it holds for, as after a rise in rates."""
        if self.holds.pool[order.hold].price == BUDGET:
            return
        room = cython.declare(Amount)
        if order.side == Side.BUY:
            wide_multiply(cython.address(room), self.holds.own_each(order), lots)
            wide_subtract(cython.address(room), cython.address(self.value))
        else:
            wide_copy(cython.address(room), cython.address(self.value))
        if wide_exceeds(amount, cython.address(room)):
            narrow_to_fee(cython.address(room))
            self.fee = room
            widen_fee(amount, cython.address(self.fee))
