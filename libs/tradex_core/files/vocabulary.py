"""The columns and keywords of an order file, in every spelling. Spellings are as `table.fold` leaves them."""

import re
from collections.abc import Sequence

from tradex_core.files.layout import Action, Choice, Field, OrderType
from tradex_core.files.table import Column, Schema, fold
from tradex_core.records import SelfTrade, Side, TimeInForce

# In the order of `Field`.
COLUMNS = [
    Column(
        "ClientOrderID",
        "clordid cordid clientordid clorderid cliordid clientorder clientorderno clientordernumber coid",
        "orderid ordid id clientid order orderno ordernumber orderref ref reference",
        holds="text",
        required=True,
    ),
    Column("Instrument", "instrumentname symbol ticker", "flower security product stock inst sym name", required=True),
    Column("Side", "buysell orderside", "direction bs", required=True),
    Column("Quantity", "qty orderqty orderquantity", "size volume shares amount units", "number", required=True),
    Column("Price", "limitprice orderprice unitprice px", "limit", "number", required=True),
    Column("Action", "", "operation"),
    Column("Type", "ordertype ordtype"),
    Column("TimeInForce", "tif"),
    Column("StopPrice", "stoppx triggerprice", "stop", "number"),
    Column("DisplayQuantity", "displayqty displaysize maxfloor visiblequantity", "display peak", "number"),
    Column("PostOnly"),
    Column("SelfTrade", "selftradeprevention stp"),
    Column("Account", "accountid accountname traderid trader tradername", holds="text"),
]
KEYWORDS: dict[int, dict[int, str]] = {
    Field.SIDE: {Side.BUY: "1 1.0 1,0 1.00 1,00 buy b bid", Side.SELL: "2 2.0 2,0 2.00 2,00 sell s ask offer"},
    Field.PRICE: {OrderType.MARKET: "market mkt"},
    Field.ACTION: {
        Action.NEW: "new add",
        Action.CANCEL: "cancel",
        Action.AMEND: "amend modify replace",
        Action.HALT: "halt",
        Action.AUCTION: "auction",
        Action.OPEN: "open",
        Action.END_OF_DAY: "endofday eod",
    },
    Field.TYPE: {
        OrderType.LIMIT: "limit lmt",
        OrderType.MARKET: "market mkt",
        OrderType.STOP: "stop stopmarket",
        OrderType.STOP_LIMIT: "stoplimit",
    },
    Field.TIME_IN_FORCE: {
        TimeInForce.GTC: "gtc goodtillcancel goodtillcancelled",
        TimeInForce.DAY: "day",
        TimeInForce.IOC: "ioc immediateorcancel",
        TimeInForce.FOK: "fok fillorkill",
    },
    Field.POST_ONLY: {Choice.YES: "true yes y t 1 1.0 1,0", Choice.NO: "false no n f 0 0.0 0,0"},
    Field.SELF_TRADE: {mode: fold(mode.name) for mode in SelfTrade},
}


def is_bare_order(cells: Sequence[str]) -> bool:
    """Whether a row is more like an order, good or bad, than like a title or a header."""
    if len(cells) < 4:
        return False
    has_side = cells[2].lower() in " ".join(KEYWORDS[Field.SIDE].values()).split()
    return has_side or (len(cells) >= 5 and any(re.fullmatch(r"-?[0-9][0-9.,]*", cell) for cell in cells[3:5]))


ORDERS = Schema(COLUMNS, is_bare_order)
