"""The engine: checks each command and carries it out. Its events are a pure function of its commands."""

from __future__ import annotations

import cython
from cython import unlikely
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.engine.layout import CACHED_ORDERS, UNSEEN, Entry, Trait
from cython.cimports.tradex_core.native import prefetch
from cython.cimports.tradex_core.records import (
    ANONYMOUS,
    BOUNDED,
    EVERY_SYMBOL,
    SMALL_LOTS,
    UNCHANGED,
    AccountCommand,
    Bound,
    CapacityCommand,
    ClockCommand,
    Command,
    CommandKind,
    EventFlag,
    EventKind,
    Extension,
    ExtensionCommand,
    ListCommand,
    Option,
    Phase,
    PositionCommand,
    Reason,
    RulesCommand,
    SelfTrade,
    TimeInForce,
    is_order_command,
    ranks_after_limits,
)

from tradex_core.outbox import Outbox

if not cython.compiled:
    from tradex_core.engine.books import Books
    from tradex_core.engine.budgets import Budgets
    from tradex_core.engine.checks import is_sound_listing, upgrade_listing
    from tradex_core.engine.matching import Matching
    from tradex_core.engine.operations import Operations
    from tradex_core.engine.recorded import Recorded
    from tradex_core.engine.validation import Validation, can_rest, is_valid_size, refusal_of


class Engine:
    def __init__(self, events: Outbox, max_symbols: int, capacity: int) -> None:
        self.books = Books(events, max_symbols, capacity)
        self.orders = self.books.orders
        self.validation = Validation(self.books)
        self.matching = Matching(self.books)
        self.budgets = Budgets(self.matching)
        self.auction = self.matching.auction
        self.operations = Operations(self.matching)
        self.recorded = Recorded(self.operations)
        self.extension: Extension  # of the command being applied, if that says it has one
        self.no_extension: Extension
        self.bound: Bound  # likewise
        self.follows_extension = False  # `request.extended` is outside a command's first cache line, so this goes first

    def apply(self, command: Command) -> None:
        """Emit the command's events, of which there is at least one. The caller flushes the outbox."""
        self.books.time_ns = command.time_ns
        if is_order_command(command.kind) and self.books.is_listed(command.symbol):
            self.books.select(command.symbol)
            self.apply_order(command, self.follows_extension or command.time_in_force > TimeInForce.FOK)
            self.follows_extension = False
            return
        emitted = self.books.events.total
        self.operate(command)
        self.follows_extension = command.kind == CommandKind.EXTENSION
        if self.books.events.total == emitted:
            self.books.emit(EventKind.DONE).symbol = command.symbol
        self.books.latest.flags |= EventFlag.LAST

    def apply_order(self, command: Command, has_options: bool) -> int:
        """Place, cancel or amend in the selected book. Returns why the command was rejected, or NONE.

        Without `has_options` the order has no extension, and one of the first four times in force.
        """
        if unlikely(has_options or self.books.book.rules.phase == Phase.AUCTION):
            reason = self.apply_unusual(command, has_options)
        else:
            reason = self.place(command, False) if command.kind == CommandKind.NEW else self.change(command)
        if self.books.watched:
            if reason:
                event = self.books.emit(EventKind.REJECTED)
                event.order_id = command.order_id
                event.account = command.account
                event.reason = reason
            self.books.latest.flags |= EventFlag.LAST
        return reason

    def apply_unusual(self, command: Command, has_options: bool) -> int:
        """Kept apart, so that the compiler can simplify the usual path.

        In an auction nothing trades, so the book changes only at the order's old price and at its new one.
        """
        is_in_auction = self.books.book.rules.phase == Phase.AUCTION
        slot = self.orders.find(command.symbol, command.account, command.order_id) if is_in_auction else 0
        old_price = self.orders.levels[self.orders.pool[slot].level].price
        reason = self.place(command, has_options) if command.kind == CommandKind.NEW else self.change(command)
        if is_in_auction and not reason:
            self.auction.reread(old_price)
            self.auction.reread(self.bound.ceiling if has_options and command.options & BOUNDED else command.price)
            self.auction.announce_change()
        return reason

    def expect(self, commands: cython.Pointer[Command], count: int) -> None:
        """Start fetching the memory that a batch will need, so that its cache misses overlap.

        Each pass follows the links that the one before has fetched.
        """
        if self.orders.used < CACHED_ORDERS:
            return
        for index in range(count):
            command = cython.address(commands[index])
            if self.is_for_a_book(command):
                book = cython.address(self.books.books[command.symbol])
                prefetch(book)
                prefetch(cython.address(book.rules.max_ticks))
                prefetch(cython.address(book.rules.phase))
                self.orders.warm_bucket(command.symbol, command.order_id)
                self.orders.warm_ladder(command.symbol, command.side, command.price)
        for index in range(count):
            command = cython.address(commands[index])
            if self.is_for_a_book(command):
                self.orders.warm_order(command.symbol, command.order_id)
                self.orders.warm_levels(command.symbol, command.side, command.price)
        for index in range(count):
            command = cython.address(commands[index])
            if self.is_for_a_book(command):
                self.orders.warm_neighbours(command.symbol, command.order_id)
                self.orders.warm_queues(command.symbol, command.side, command.price)

    def is_for_a_book(self, command: Command) -> bool:
        return is_order_command(command.kind) and 0 <= command.symbol < self.books.symbols

    def operate(self, command: Command) -> None:
        if command.kind == CommandKind.EXTENSION:
            extension: ExtensionCommand = cython.cast("ExtensionCommand*", command)
            self.extension = extension.fields
            self.bound = extension.bound
        elif command.kind == CommandKind.SET_CAPACITY:
            capacity: CapacityCommand = cython.cast("CapacityCommand*", command)
            self.books.limit = min(capacity.orders, self.orders.capacity)
        elif command.kind == CommandKind.SET_ACCOUNT:
            account: AccountCommand = cython.cast("AccountCommand*", command)
            self.books.risk.set_limits(account.account, cython.address(account.terms))
        elif command.kind == CommandKind.SET_RULES:
            rules: RulesCommand = cython.cast("RulesCommand*", command)
            self.set_rules(rules.version)
        elif command.kind == CommandKind.CLOCK:
            clock: ClockCommand = cython.cast("ClockCommand*", command)
            self.operations.pass_time(clock.only_expires != 0)
        elif command.kind == CommandKind.LIST and 0 <= command.symbol < self.books.max_symbols:
            self.books.select(command.symbol)
            self.list_symbol(cython.cast("ListCommand*", command))
        elif command.symbol == EVERY_SYMBOL:
            for symbol in range(self.books.symbols):
                self.operate_book(command, symbol)
        else:
            self.operate_book(command, command.symbol)

    def set_rules(self, version: int) -> None:
        self.books.rules_version = version
        for symbol in range(self.books.symbols):
            if self.books.is_listed(symbol):
                upgrade_listing(cython.address(self.books.books[symbol].rules))

    def operate_book(self, command: Command, symbol: int) -> None:
        if not self.books.is_listed(symbol):
            return
        self.books.select(symbol)
        if command.kind == CommandKind.RECORDED:
            self.recorded.apply(cython.cast("RecordedCommand*", command))
        elif command.kind == CommandKind.SET_PHASE:
            self.operations.set_phase(cython.cast("PhaseCommand*", command))
        elif command.kind == CommandKind.CHANGE_TERMS:
            change: ListCommand = cython.cast("ListCommand*", command)
            fields = cython.address(self.extension) if change.extended else cython.address(self.no_extension)
            self.operations.change_terms(cython.address(change.listing), cython.cast("ListingExtension*", fields))
            self.validation.forget_rooms()
        elif command.kind == CommandKind.END_OF_DAY:
            self.operations.end_day()
        elif command.kind == CommandKind.SET_POSITION:
            position: PositionCommand = cython.cast("PositionCommand*", command)
            self.books.risk.set_position(position.account, symbol, position.lots)

    def place(self, command: Command, has_options: bool) -> int:
        entry = cython.declare(Entry)
        entry.id = command.order_id
        entry.symbol = command.symbol
        entry.account = command.account
        entry.side = command.side
        entry.price = command.price
        entry.stop_price = command.stop_price
        entry.remaining = command.quantity
        entry.filled = 0
        entry.display = command.display_quantity
        entry.time_in_force = command.time_in_force or TimeInForce.GTC
        entry.self_trade = command.self_trade or SelfTrade.ALLOW
        entry.traits = command.options & (Trait.MARKET | Trait.POST_ONLY)
        entry.traits |= (Trait.ICEBERG if entry.display else 0) | (Trait.STOP if entry.stop_price else 0)
        malformed = command.options & Option.MALFORMED != 0
        refusal = command.reason
        if has_options:
            is_extended = self.follows_extension and command.request.extended != 0
            fields = cython.address(self.extension) if is_extended else cython.address(self.no_extension)
            malformed |= self.validation.read_options(cython.address(entry), fields)
            refusal = self.validation.check_options(cython.address(entry)) or refusal
        reason = self.check(cython.address(entry), refusal, malformed, 0)
        if unlikely(not reason and self.orders.count >= self.books.limit and self.needs_room(cython.address(entry))):
            reason = Reason.BOOK_FULL
        if reason:
            return reason
        if has_options and command.options & BOUNDED:
            self.enter_bounded(cython.address(entry))
        else:
            self.matching.enter(cython.address(entry))
        return Reason.NONE

    def enter_bounded(self, entry: Entry) -> None:
        """A funded account's market buy. One that waits keeps its ceiling as its price."""
        if entry.traits & UNSEEN:
            entry.price = self.bound.ceiling
            self.matching.enter(entry)
        else:
            self.budgets.enter(entry, cython.address(self.bound))

    def check(self, entry: Entry, refusal: int, malformed: bool, open_before: int) -> int:
        """`refusal` is a reason that was found earlier, as by the desk, and ranks after these."""
        reason = self.validation.check_order(entry, malformed) or self.validation.check_phase(entry)
        if not reason and entry.account != ANONYMOUS and ranks_after_limits(refusal):
            reason = self.books.risk.check(cython.address(self.books.book.rules), entry, entry.remaining - open_before)
        reason = reason or refusal
        if not reason and entry.traits & Trait.POST_ONLY and self.matching.would_trade(entry):
            return Reason.WOULD_TRADE
        if unlikely(entry.remaining > SMALL_LOTS and not reason and (can_rest(entry) or entry.traits & UNSEEN)):
            return self.validation.check_side(entry.side, entry.remaining, open_before)
        return reason

    def needs_room(self, entry: Entry) -> bool:
        """If any of an order that crosses is left to rest, it has emptied a slot, unless it interrupted trading."""
        if entry.traits & UNSEEN or self.books.book.rules.phase != Phase.OPEN:
            return True
        return can_rest(entry) and (self.books.book.rules.volatility != 0 or not self.matching.would_trade(entry))

    def change(self, command: Command) -> int:
        slot = self.books.orders.find(self.books.symbol, command.account, command.order_id)
        if unlikely(not slot):
            return Reason.UNKNOWN_ORDER
        if command.kind == CommandKind.CANCEL:
            self.books.cancel(slot, command.reason or Reason.REQUESTED)
            return Reason.NONE
        total = command.quantity
        rules = cython.address(self.books.book.rules)
        if total != 0 and not (is_valid_size(rules, total) and total <= self.orders.pool[slot].filled):
            return self.amend(slot, command)
        if refusal_of(rules.phase):
            return refusal_of(rules.phase)
        self.books.cancel(slot, Reason.REQUESTED)
        return Reason.NONE

    def amend(self, slot: int, command: Command) -> int:
        old = cython.declare(Entry)
        self.orders.read(slot, cython.address(old))
        entry = cython.declare(Entry)
        self.orders.read(slot, cython.address(entry))
        ceiling = old.price if old.traits & Trait.MARKET else 0
        old.price -= ceiling  # the checks are of the order as it was given
        entry.price = command.price or old.price
        entry.stop_price = command.stop_price or old.stop_price
        if command.quantity != UNCHANGED:
            entry.remaining = command.quantity - old.filled
        malformed = changes_type(command, cython.address(old))
        if entry.price == old.price and entry.stop_price == old.stop_price and entry.remaining <= old.remaining:
            return self.reduce(slot, cython.address(entry), command, malformed)
        if unlikely(entry.traits & Trait.TRAILING):
            self.validation.start_trail(cython.address(entry))
        reason = self.check(cython.address(entry), command.reason, malformed, old.remaining)
        if not reason:
            if unlikely(ceiling):
                entry.price = self.bound.ceiling if command.options & BOUNDED else ceiling
            self.books.emit_entry(EventKind.AMENDED, cython.address(entry)).quantity += entry.filled
            self.books.reshape(slot, 0, 0)
            self.matching.enter(cython.address(entry))
        return reason

    def reduce(self, slot: int, entry: Entry, command: Command, malformed: bool) -> int:
        """An amend that keeps the order's place. Hidden quantity goes first. No risk limit but the rate refuses it."""
        reason = self.validation.check_order(entry, malformed) or refusal_of(self.books.book.rules.phase)
        if reason:
            return reason
        if command.reason == Reason.THROTTLE:
            return Reason.THROTTLE
        self.books.emit_entry(EventKind.AMENDED, entry).quantity += entry.filled
        shown = min(entry.shown, entry.remaining)
        self.books.reshape(slot, shown, entry.remaining - shown)
        return Reason.NONE

    def list_symbol(self, command: ListCommand) -> None:
        if not is_sound_listing(cython.address(command.listing)):
            return  # a matcher can read it from the journal before the OMS does, which refuses to start
        self.books.book.rules = command.listing
        if command.extended:
            memcpy(cython.address(self.books.book.extension), cython.address(self.extension), cython.sizeof(Extension))
        self.books.symbols = max(self.books.symbols, self.books.symbol + 1)
        self.books.reset_curves(self.books.symbol)
        self.books.emit_status()

    def apply_record(self, record: bytes) -> None:
        """`apply` for Python callers, who pass a Command's bytes."""
        if len(record) != cython.sizeof(Command):
            raise ValueError(f"a command takes {cython.sizeof(Command)} bytes, not {len(record)}")
        self.apply(cython.cast("Command*", cython.cast("char*", record)))


def changes_type(command: Command, order: Entry) -> bool:
    """Whether an amend asks for more than a new quantity and prices. Repeating an order's own options is fine."""
    return (
        command.options & (Option.MALFORMED | ((Trait.MARKET | Trait.POST_ONLY) & ~order.traits)) != 0
        or (command.stop_price != 0 and order.traits & (Trait.STOP | Trait.TRAILING) != Trait.STOP)
        or (command.time_in_force != 0 and command.time_in_force != order.time_in_force)
        or (command.self_trade != 0 and command.self_trade != order.self_trade)
        or (command.display_quantity != 0 and command.display_quantity != order.display)
    )
