"""What the public may know of an event, as JSON and as binary. Each message depends on one event and nothing later.

Only the fields named here leave the exchange: no account, order ID, reason, stop price or hidden quantity.
An event is printed with its symbol's first listing and its own `units`, so a change of terms alters no older message.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython
from cython.cimports.libc.string import memcpy, memset, strlen
from cython.cimports.tradex_core.linux import strnlen
from cython.cimports.tradex_core.marketdata.layout import (
    HEADER_BYTES,
    LONGEST_BLOCK_BYTES,
    LONGEST_MESSAGE_BYTES,
    MAX_JSON_MESSAGES,
    MESSAGE_BYTES,
    PACKET_BYTES,
    LongListingMessage,
    LongStatusMessage,
    MessageKind,
    OrderMessage,
    Quote,
    Top,
    Topic,
)
from cython.cimports.tradex_core.native import multiply_overflows
from cython.cimports.tradex_core.records import (
    INT64_MAX,
    LONG_SYMBOL_BYTES,
    SYMBOL_BYTES,
    Event,
    EventFlag,
    EventKind,
    Listing,
    ListingExtension,
    Phase,
    Side,
    StatusEvent,
)

from tradex_core.memory import Slab

if TYPE_CHECKING:
    from tradex_core.streams.segment import Segment

if not cython.compiled:
    from tradex_core.engine.checks import use_units
    from tradex_core.files.printer import count_digits, put_digits
    from tradex_core.memory import address_of


JSON_MESSAGE_BYTES = 768  # more than any message takes
BILLION = 1_000_000_000


def seq_on(topic: int, event: Event) -> int:
    """The event's number on a topic, or 0 if it has no message there."""
    if topic == Topic.CHANNEL or not event.public_seq:
        return event.public_seq
    if event.kind == EventKind.STATUS:
        status: StatusEvent = cython.cast("StatusEvent*", event)
        return status.status_seq if topic == Topic.STATUS else 0
    if topic == Topic.TRADES:
        return event.trade_seq
    return event.book_seq if topic == Topic.DEPTH or topic == Topic.ORDERS else 0


def kind_of(event: Event) -> int:
    """An amend that takes an order out looks like a cancel, and an iceberg's next slice like a new order."""
    if event.kind == EventKind.TRADE:
        return MessageKind.AUCTION_TRADE if event.flags & EventFlag.AUCTION else MessageKind.EXECUTE
    if event.kind == EventKind.RESTED:
        return MessageKind.ADD
    return MessageKind.CHANGE if event.shown else MessageKind.DELETE


class JsonWriter:
    """Writes one JSON array at a time: `begin`, up to MAX_JSON_MESSAGES messages or rows, and `finish`."""

    def __init__(self) -> None:
        self.slab = Slab(MAX_JSON_MESSAGES * JSON_MESSAGE_BYTES)
        self.at = self.slab.start
        self.converted: Listing
        self.symbol: cython.Address  # as JSON spells it

    def begin(self, listing: Listing) -> None:
        """Messages need the symbol's first listing, and rows its present one."""
        self.first = self.listing = listing
        self.symbol_size = 0
        name = whole_symbol(listing)
        for index in range(symbol_length(listing)):
            if name[index] == ord('"') or name[index] == ord("\\"):
                self.symbol[self.symbol_size] = ord("\\")
                self.symbol_size += 1
            self.symbol[self.symbol_size] = name[index]
            self.symbol_size += 1
        self.at = self.slab.start
        self.text(b"[")

    def finish(self) -> int:
        """Returns the size of the array, which stands at the start of `slab`."""
        self.at -= self.at > self.slab.start + 1  # the last comma
        self.text(b"]")
        size: int = self.at - self.slab.start
        return size

    def message(self, topic: int, event: Event) -> None:
        self.open(event.time_ns, event.units)
        self.integer(b',"seq":', seq_on(topic, event))
        if topic == Topic.STATUS:
            self.status(cython.cast("StatusEvent*", event))
        elif topic == Topic.TRADES:
            self.trade(event)
        else:
            self.book_change(topic, event)
        self.text(b"},")

    def trade(self, event: Event) -> None:
        self.price(b',"price":', event.price)
        self.quantity(b',"quantity":', event.quantity)
        if event.flags & EventFlag.AUCTION:
            self.text(b',"aggressor":null')
        elif event.side == Side.BUY:
            self.text(b',"aggressor":"sell"')
        else:
            self.text(b',"aggressor":"buy"')

    def book_change(self, topic: int, event: Event) -> None:
        if event.side == Side.BUY:
            self.text(b',"side":"buy"')
        else:
            self.text(b',"side":"sell"')
        self.price(b',"price":', event.price)
        if topic == Topic.DEPTH:
            self.quantity(b',"quantity":', event.level_quantity)
            self.integer(b',"orders":', event.level_orders)
            return
        self.quantity(b',"quantity":', event.shown)
        self.integer(b',"reference":', event.reference)
        kind = kind_of(event)
        if kind == MessageKind.ADD:
            self.text(b',"action":"add"')
        elif kind == MessageKind.EXECUTE:
            self.text(b',"action":"execute"')
        elif kind == MessageKind.CHANGE:
            self.text(b',"action":"change"')
        else:
            self.text(b',"action":"delete"')

    def status(self, event: StatusEvent) -> None:
        if event.phase == Phase.OPEN:
            self.text(b',"phase":"open"')
        elif event.phase == Phase.HALTED:
            self.text(b',"phase":"halted"')
        elif event.phase == Phase.AUCTION:
            self.text(b',"phase":"auction"')
        elif event.phase == Phase.CLOSED:
            self.text(b',"phase":"closed"')
        else:
            self.text(b',"phase":"delisted"')
        self.price(b',"last_price":', event.last_price)
        self.price(b',"lower_limit":', event.lower_limit)
        self.price(b',"upper_limit":', event.upper_limit)
        self.price(b',"indicative_price":', event.indicative_price)
        self.status_details(event)

    def status_details(self, event: StatusEvent) -> None:
        """Each only where it applies, so that a message of the first release is sent again as it was."""
        if event.indicative_volume:
            self.quantity(b',"indicative_volume":', event.indicative_volume)
            self.quantity(b',"surplus":', event.surplus)
            if event.surplus_side == Side.BUY:
                self.text(b',"surplus_side":"buy"')
            elif event.surplus_side == Side.SELL:
                self.text(b',"surplus_side":"sell"')
            else:
                self.text(b',"surplus_side":null')
        if event.auction_ends_ns:
            self.integer(b',"auction_ends_ns":', event.auction_ends_ns)
        if event.is_closing:
            self.text(b',"is_closing":true')
        if event.revision:
            self.integer(b',"revision":', event.revision)
            self.price(b',"tick_size":', event.tick_step)
            self.quantity(b',"lot_size":', event.lot_step)

    def quote(self, quote: Quote) -> None:
        self.open(quote.time_ns, quote.units)
        self.top(b',"bid":', cython.address(quote.bid))
        self.top(b',"ask":', cython.address(quote.ask))
        self.text(b"},")

    def top(self, key: cython.Address, top: Top) -> None:
        self.text(key)
        if top.orders:
            self.row(top.price, top.quantity, top.orders)
            self.at -= 1
        else:
            self.text(b"null")

    def row(self, ticks: int, lots: int, last: int) -> None:
        """A level with its order count, or an order with its reference."""
        self.price(b"[", ticks)
        self.quantity(b",", lots)
        self.integer(b",", last)
        self.text(b"],")

    def open(self, time_ns: int, units: int) -> None:
        if units != self.listing.units:
            self.listing = in_units_of(self.first, units, cython.address(self.converted))
        self.text(b'{"symbol":"')
        memcpy(self.at, self.symbol, cython.sizeof(self.symbol))  # a fixed size is the quickest
        self.at += self.symbol_size
        self.integer(b'","time_ns":', max(time_ns, 0))

    def price(self, key: cython.Address, ticks: int) -> None:
        self.text(key)
        if ticks:
            self.decimal(ticks * self.listing.tick_digits, self.listing.tick_places)
        else:
            self.text(b"null")

    def quantity(self, key: cython.Address, lots: int) -> None:
        """A level can show more than 64 bits hold, so a large product is taken nine digits at a time."""
        self.text(key)
        step = self.listing.lot_digits
        if lots < BILLION and step < BILLION:
            self.decimal(lots * step, self.listing.lot_places)
            return
        low = lots % BILLION * (step % BILLION)
        middle = lots % BILLION * (step // BILLION) + low // BILLION
        cross = lots // BILLION * (step % BILLION) + middle % BILLION
        high = lots // BILLION * (step // BILLION) + middle // BILLION + cross // BILLION
        self.long_decimal(high, cross % BILLION * BILLION + low % BILLION, self.listing.lot_places)

    def long_decimal(self, high: int, low: int, places: int) -> None:
        """The digits are `high * 10 ** 18 + low`."""
        if not high:
            self.decimal(low, places)
            return
        self.integer(b'"', high)
        self.digits(low, 18 - places, places)

    def decimal(self, digits: int, places: int) -> None:
        self.text(b'"')
        self.digits(digits, max(count_digits(digits) - places, 1), places)

    def digits(self, value: int, width: int, places: int) -> None:
        """The end of a decimal string: `width` digits, the places and the closing quote."""
        if places:
            value = put_digits(self.at + width + 1 + places, value, places)
            self.at[width] = ord(".")
        put_digits(self.at + width, value, width)
        self.at += width + places + (places > 0)
        self.text(b'"')

    def integer(self, key: cython.Address, value: int) -> None:
        self.text(key)
        width = count_digits(value)
        self.at += width
        put_digits(self.at, value, width)

    def text(self, text: cython.Address) -> None:
        length = strlen(text)
        memcpy(self.at, text, length)
        self.at += length

    def encode(self, topic: int, events: bytes, listing: Listing) -> bytes:
        """For Python callers: the array of the messages of these Event records, which are all of one first listing."""
        count = len(events) // cython.sizeof(Event)
        if count > MAX_JSON_MESSAGES:
            raise ValueError(f"an array holds at most {MAX_JSON_MESSAGES} messages")
        records = cython.cast("Event*", cython.cast("char*", events))
        self.begin(cython.cast("Listing*", address_of(listing)))
        for index in range(count):
            self.message(topic, cython.address(records[index]))
        array: bytes = self.slab.start[: self.finish()]
        return array


def whole_symbol(listing: Listing) -> cython.Address:
    if listing.long_symbol[0]:
        return listing.long_symbol
    return listing.symbol


def symbol_length(listing: Listing) -> int:
    return strnlen(listing.long_symbol, LONG_SYMBOL_BYTES) or strnlen(listing.symbol, SYMBOL_BYTES)


def in_units_of(first: Listing, units: int, room: Listing) -> Listing:
    """The first listing itself, or a copy of it in `room` that has an event's units."""
    if not units:
        return first
    memcpy(room, first, cython.sizeof(Listing))
    use_units(room, units)
    return room


def digits_of_sum(lots: int, listing: Listing) -> int:
    """The most that a field holds, if the sum is more."""
    product = 0
    return INT64_MAX if multiply_overflows(lots, listing.lot_digits, cython.address(product)) else product


def put_big_endian(target: cython.Address, value: int, size: int) -> None:
    for index in range(size):
        target[index] = value >> 8 * (size - 1 - index) & 0xFF


def put_header(packet: cython.Address, session: cython.Address, first: int, count: int) -> None:
    memcpy(packet, session, 10)
    put_big_endian(packet + 10, first, 8)
    put_big_endian(packet + 18, count, 2)


def put_block(block: cython.Address, event: Event, listing: Listing, extension: ListingExtension, format: int) -> int:
    """Write a public event's binary message after its length, and return the size of both. `listing` is the first."""
    converted = cython.declare(Listing)
    listing = in_units_of(listing, event.units, cython.address(converted))
    message = cython.declare(LongStatusMessage)  # on the stack, since a block is not aligned
    start = cython.cast("char*", cython.address(message))
    size = LONGEST_MESSAGE_BYTES if format > 1 and event.kind == EventKind.STATUS else MESSAGE_BYTES
    memset(start, 0, size)
    message.head.price_places = listing.tick_places
    message.head.quantity_places = listing.lot_places
    message.head.instrument = event.symbol
    message.head.time_ns = event.time_ns
    if event.kind == EventKind.STATUS:
        fill_status(cython.address(message), cython.cast("StatusEvent*", event), listing)
    else:
        fill_order(cython.cast("OrderMessage*", start), event, listing)
    if message.head.kind == MessageKind.LISTING:
        fill_terms(cython.cast("LongListingMessage*", start), listing, extension)
    while size > MESSAGE_BYTES and not start[size - 1]:
        size -= 1
    put_big_endian(block, size, 2)
    memcpy(block + 2, start, size)
    return 2 + size


def fill_order(message: OrderMessage, event: Event, listing: Listing) -> None:
    message.kind = kind_of(event)
    message.side = event.side if event.book_seq else 0
    message.book_seq = event.book_seq
    message.trade_seq = event.trade_seq
    message.reference = event.reference
    message.price = event.price * listing.tick_digits
    message.quantity = (event.quantity if event.trade_seq else event.shown) * listing.lot_digits


def fill_status(message: LongStatusMessage, event: StatusEvent, listing: Listing) -> None:
    """A client of the first release drops a status whose phase it does not know."""
    step = listing.tick_digits
    is_later_phase = event.phase > Phase.AUCTION
    message.head.kind = MessageKind.STATUS
    message.head.phase = Phase.HALTED if is_later_phase else event.phase
    message.head.status_seq = event.status_seq
    message.head.last_price = event.last_price * step
    message.head.indicative_price = event.indicative_price * step
    message.head.lower_limit = event.lower_limit * step
    message.head.upper_limit = event.upper_limit * step
    if event.status_seq == 1:
        first: LongListingMessage = cython.cast("LongListingMessage*", message)
        first.head.kind = MessageKind.LISTING
        first.full_phase = event.phase if is_later_phase else 0
        memcpy(first.head.symbol, listing.symbol, SYMBOL_BYTES)
    else:
        message.full_phase = event.phase if is_later_phase else 0
        fill_details(message, event, listing)


def fill_details(message: LongStatusMessage, event: StatusEvent, listing: Listing) -> None:
    message.surplus_side = event.surplus_side
    message.is_closing = event.is_closing
    message.revision = event.revision
    message.indicative_volume = digits_of_sum(event.indicative_volume, listing)
    message.surplus = digits_of_sum(event.surplus, listing)
    message.auction_ends_ns = event.auction_ends_ns
    message.tick_size = event.tick_step * listing.tick_digits
    message.lot_size = event.lot_step * listing.lot_digits


def fill_terms(message: LongListingMessage, listing: Listing, extension: ListingExtension) -> None:
    message.tick_size = listing.tick_digits
    message.lot_size = listing.lot_digits
    message.min_quantity = listing.min_lots * listing.lot_digits
    message.max_quantity = listing.max_lots * listing.lot_digits
    message.max_price = listing.max_ticks * listing.tick_digits
    message.band = listing.band
    message.protection_ticks = listing.protection_ticks
    message.allocation = listing.allocation
    message.group = listing.group
    message.volatility = listing.volatility
    message.volatility_ms = listing.volatility_ms if listing.volatility else 0
    memcpy(message.long_symbol, listing.long_symbol, LONG_SYMBOL_BYTES)
    memcpy(cython.address(message.extension), extension, cython.sizeof(ListingExtension))


def encode_packet(session: bytes, first: int, events: bytes, segment: Segment, format: int) -> bytes:
    """For Python callers: the MoldUDP64 packet of as many of these public Event records as fit."""
    packet = bytearray(PACKET_BYTES + LONGEST_BLOCK_BYTES)
    start = cython.cast("char*", packet)
    padded = session.ljust(10)
    records = cython.cast("Event*", cython.cast("char*", events))
    listings = cython.cast("Listing*", address_of(segment.first_market))
    extensions = cython.cast("ListingExtension*", address_of(segment.first_extensions))
    size = HEADER_BYTES
    count = 0
    for index in range(len(events) // cython.sizeof(Event)):
        listing = cython.address(listings[records[index].symbol])
        extension = cython.address(extensions[records[index].symbol])
        block_bytes = put_block(start + size, cython.address(records[index]), listing, extension, format)
        if size + block_bytes > PACKET_BYTES:
            break
        size += block_bytes
        count += 1
    put_header(start, padded, first, count)
    return bytes(packet[:size])
