"""The columns and keywords of an order file, in every spelling. Spellings are as `schema.fold` leaves them."""

import re

from tradex_core.files.layout import Action, Choice, Field, OrderType
from tradex_core.files.schema import Column, fold
from tradex_core.records import SelfTrade, Side, TimeInForce

# In the order of `Field`.
COLUMNS = [
    Column(
        "ClientOrderID",
        "clordid cordid clientordid clorderid cliordid clientorder clientorderno clientordernumber coid",
        "orderid ordid id clientid order orderno ordernumber orderref ref reference",
        holds="text",
        rare="oid ordernum orderreference uid uuid",
    ),
    Column(
        "Instrument",
        "instrumentname symbol ticker",
        "flower security product stock inst sym name",
        rare="tradingsymbol stocksymbol tickersymbol symbolname instrumentid symbolid securityid productid stockid "
        "stockcode stockname tradingpair currencypair pair contract asset assetid coin isin cusip scrip market",
    ),
    Column("Side", "buysell orderside", "direction bs", required=True, rare="buyorsell bidask"),
    Column(
        "Quantity",
        "qty orderqty orderquantity",
        "size volume shares amount units",
        "number",
        required=True,
        rare="ordersize vol",
    ),
    Column("Price", "limitprice orderprice unitprice px", "limit", "number", required=True, rare="lmtprice limitpx"),
    Column(
        "Action",
        "",
        "operation",
        rare="command cmd orderaction actiontype op requesttype request messagetype msgtype eventtype event "
        "instruction",
    ),
    Column("Type", "ordertype ordtype", rare="orderkind kind"),
    Column("TimeInForce", "tif"),
    Column("StopPrice", "stoppx triggerprice", "stop", "number", rare="triggerpx"),
    Column(
        "DisplayQuantity",
        "displayqty displaysize maxfloor visiblequantity",
        "display peak",
        "number",
        rare="visibleqty visiblesize peaksize peakqty icebergqty disclosedquantity",
    ),
    Column("PostOnly", rare="ispostonly makeronly"),
    Column("SelfTrade", "selftradeprevention stp", rare="stpmode selftradepreventionmode"),
    Column(
        "Account",
        "accountid accountname traderid trader tradername",
        holds="text",
        rare="accountno accountnumber acct acctid userid user username participantid participant customerid customer "
        "client clientname ownerid owner partyid party agentid agent firmid firm",
    ),
    # `expiry` and `expiration` alone are as often a contract's.
    Column(
        "ExpireTime",
        "expirytime expirationtime expiresat expireat expiredate",
        rare="goodtilldate goodtildate goodtilltime goodtiltime validuntil expiretimens expiretimems",
    ),
    Column("Trail", "trailamount trailingamount traildistance trailingdistance trailoffset trailingoffset"),
]
# Parts of the names of columns that set terms of an order, which TradeX lacks or knows by another name.
ORDER_TERMS = re.compile(
    "stop|trigger|trail|takeprofit|expir|goodtil|inforce|iceberg|hidden|postonly|reduceonly|allornone|^aon$|execinst"
    "|^peg|selftrade|selfmatch|^min(imum)?(qty|quantity|size|fill)|^(is)?(cancel|ioc|fok)$|^ismarket"
    "|^(orig|original|cancel|target|old)(cl|client)?(ord|order)?id$|^new(price|px|qty|quantity|size)$"
    "|strike|putorcall|putcall|optiontype|maturity"
)
# Parts of the names of columns that hold words, but no symbols.
REMARKS = re.compile("note|comment|remark|descr|text|tag|status|state|time|date")
KEYWORDS: dict[int, dict[int, str]] = {
    Field.SIDE: {Side.BUY: "1 1.0 1,0 1.00 1,00 buy b bid", Side.SELL: "2 2.0 2,0 2.00 2,00 sell s ask offer"},
    Field.PRICE: {OrderType.MARKET: "market mkt"},
    Field.ACTION: {
        Action.NEW: "new add n a o neworder addorder insert create place submit",
        Action.CANCEL: "cancel c x cancelorder cxl delete del remove",
        Action.AMEND: "amend modify replace m u r amendorder modifyorder update",
        Action.HALT: "halt",
        Action.AUCTION: "auction",
        Action.OPEN: "open",
        Action.END_OF_DAY: "endofday eod",
        Action.CLOSE: "close",
    },
    Field.TYPE: {
        OrderType.LIMIT: "limit lmt l lo limitorder",
        OrderType.MARKET: "market mkt m mo marketorder",
        OrderType.STOP: "stop stopmarket stp",
        OrderType.STOP_LIMIT: "stoplimit stplmt",
        OrderType.TRAILING_STOP: "trailingstop trailingstopmarket",
        OrderType.TRAILING_STOP_LIMIT: "trailingstoplimit",
    },
    Field.TIME_IN_FORCE: {
        TimeInForce.GTC: "gtc goodtillcancel goodtillcancelled goodtillcanceled goodtilcancelled goodtilcanceled",
        TimeInForce.DAY: "day gfd goodforday",
        TimeInForce.IOC: "ioc immediateorcancel fak fillandkill",
        TimeInForce.FOK: "fok fillorkill",
        TimeInForce.GTD: "gtd goodtilldate goodtildate gtt goodtilltime goodtiltime",
        TimeInForce.OPG: "opg attheopening attheopen",
        TimeInForce.CLS: "cls attheclose",
    },
    Field.POST_ONLY: {Choice.YES: "true yes y t 1 1.0 1,0", Choice.NO: "false no n f 0 0.0 0,0"},
    Field.SELF_TRADE: {mode: fold(mode.name) for mode in SelfTrade},
}
MEANINGS = {
    field: {spelling: meaning for meaning, spellings in words.items() for spelling in spellings.split()}
    for field, words in KEYWORDS.items()
}
# What TradeX does anyway, and `open` and `close`, which are more often an order's status or its effect on a position.
DEFAULTS = {
    Field.ACTION: (Action.NEW, Action.OPEN, Action.CLOSE),
    Field.TYPE: (OrderType.LIMIT,),
    Field.TIME_IN_FORCE: (TimeInForce.GTC,),
    Field.SELF_TRADE: (SelfTrade.ALLOW,),
}
OTHER_TERMS = "postonly moc loc aon allornone iceberg stoploss cancelall"
NOTHING = "0 0.0 0,0 0.00 0,00 - false f no n none null nan na n/a"
# Whether a value of an ignored column could change a trade. A short word could as well be a name or a grade.
MEANINGS[Field.IGNORED] = {
    spelling: Choice.YES
    for field, defaults in DEFAULTS.items()
    for spelling, meaning in MEANINGS[field].items()
    if meaning not in defaults and len(spelling) > 2
}
MEANINGS[Field.IGNORED] |= dict.fromkeys(OTHER_TERMS.split(), Choice.YES) | dict.fromkeys(NOTHING.split(), Choice.NO)
