"""Reads the binary feed's messages into the topics' streams."""

from decimal import Decimal

from tradex_client.market.streams import Streams
from tradex_client.market.updates import Action, Execution, OrderUpdate
from tradex_core.decimals import join_decimal
from tradex_core.embedded.views import StatusUpdate, Trade
from tradex_core.marketdata.layout import MESSAGE_BYTES, ListingMessage, MessageKind, OrderMessage, StatusMessage
from tradex_core.records import Side
from tradex_core.trading.terms import PHASE_NAMES, SIDE_NAMES

ACTIONS: dict[int, Action] = {
    MessageKind.ADD: "add",
    MessageKind.EXECUTE: "execute",
    MessageKind.CHANGE: "change",
    MessageKind.DELETE: "delete",
}


class Decoder:
    """Skips a message of a kind that it does not know, and any bytes after the fields that it knows."""

    def __init__(self, streams: Streams) -> None:
        self.streams = streams
        self.symbols: dict[int, str] = {}  # by instrument number

    def decode(self, block: bytes) -> None:
        if len(block) < MESSAGE_BYTES:
            return
        message = OrderMessage.from_buffer_copy(block)
        if message.kind == MessageKind.LISTING:
            self.symbols[message.instrument] = ListingMessage.from_buffer_copy(block).symbol.decode("ascii", "replace")
        symbol = self.symbols.get(message.instrument)
        if not symbol or not self.streams.find("status", symbol):
            return
        if message.kind in (MessageKind.LISTING, MessageKind.STATUS):
            self.read_status(symbol, StatusMessage.from_buffer_copy(block))
        elif message.kind == MessageKind.AUCTION_TRADE or (message.kind in ACTIONS and message.side in SIDE_NAMES):
            self.read_order(symbol, message)

    def read_order(self, symbol: str, message: OrderMessage) -> None:
        price = join_decimal(message.price, message.price_places)
        quantity = join_decimal(message.quantity, message.quantity_places)
        if message.trade_seq:
            aggressor = SIDE_NAMES.get(Side.BUY + Side.SELL - message.side)
            trade = Trade(symbol, message.trade_seq, price, quantity, aggressor, message.time_ns)
            self.streams.offer("trades", symbol, trade.seq, [trade])
        if message.kind in ACTIONS:
            order = ACTIONS[message.kind], message.reference, SIDE_NAMES[message.side], price, quantity
            update = OrderUpdate(symbol, message.book_seq, *order, message.time_ns)
            self.streams.offer("orders", symbol, update.seq, [Execution(update) if message.trade_seq else update])

    def read_status(self, symbol: str, message: StatusMessage) -> None:
        def price(digits: int) -> Decimal | None:
            return join_decimal(digits, message.price_places) if digits else None

        is_listing = message.kind == MessageKind.LISTING
        seq = 1 if is_listing else message.status_seq
        indicative = 0 if is_listing else message.indicative_price
        prices = price(message.last_price), price(message.lower_limit), price(message.upper_limit), price(indicative)
        if phase := PHASE_NAMES.get(message.phase):
            self.streams.offer("status", symbol, seq, [StatusUpdate(symbol, seq, phase, *prices, message.time_ns)])
