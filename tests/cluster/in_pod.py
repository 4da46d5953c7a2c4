"""The programs of the traders' pod, one in each container: `in_pod.py NAME`.

They talk to the test through files in /shared, so that they need no API server. Each adds a line to NAME.beats when it
makes progress, carries on until the test makes NAME.stop, and then writes what it heard to NAME.json.
"""

import asyncio
import csv
import itertools
import json
import queue
import sys
import time
from pathlib import Path

SHARED = Path("/shared")
NAME = sys.argv[1]
PLAN = json.loads((SHARED / "plan.json").read_text())
BEATS = (SHARED / f"{NAME}.beats").open("a", buffering=1)
TURN_S = 0.05
TIMEOUT_S = 600
# The Client buys what the FIX session sells, away from the hour's book.
SYMBOL = "AMZN"
FIX_SETTINGS = """
[DEFAULT]
ConnectionType=initiator
SocketConnectHost={host}
SocketConnectPort=7006
SocketNodelay=Y
ReconnectInterval=1
HeartBtInt=2
StartTime=00:00:00
EndTime=00:00:00
NonStopSession=Y
DataDictionary=/shared/FIX44.xml
FileLogPath=/shared/quickfix
[SESSION]
BeginString=FIX.4.4
SenderCompID=bob
TargetCompID=TRADEX
"""


def beat():
    print(time.monotonic(), file=BEATS)


def told_to_stop():
    return (SHARED / f"{NAME}.stop").exists()


def wait_for_file(name, lines=0):
    while not (SHARED / name).exists() or (SHARED / name).read_text().count("\n") < lines:
        time.sleep(TURN_S)


def addresses(hosts, port):
    return [f"tcp://{host}:{port}" for host in PLAN[hosts]]


def hour():
    """Sends a share of what is left in each turn, so that the hour lasts until it is told to send the rest."""
    from tradex_client import AsyncClient

    def call(alice, row):
        name = row["ClientOrderID"]
        if row["Action"] == "cancel":
            return alice.cancel(name)
        if row["Action"] == "amend":
            return alice.amend(name, quantity=row["Quantity"])
        enter = alice.buy if row["Side"] == "1" else alice.sell
        return enter("AAPL", row["Quantity"], row["Price"], tif=row["TimeInForce"] or "gtc", client_order_id=name)

    async def send(rows):
        rejected = []
        async with AsyncClient(addresses("exchanges", 7001)[0], key=PLAN["alice"], timeout=TIMEOUT_S) as alice:
            while rows:
                count = 2000 if told_to_stop() else len(rows) // 1000 + 1
                orders = await asyncio.gather(*(call(alice, row) for row in rows[:count]))
                rejected += [(order.client_order_id, order.reason) for order in orders if order.status == "rejected"]
                del rows[:count]
                beat()
                await asyncio.sleep(0 if told_to_stop() else TURN_S)
        return {"rejected": rejected, "outlasted_the_failures": told_to_stop()}

    return asyncio.run(send(list(csv.DictReader((SHARED / "orders.csv").read_text().splitlines()))))


def client():
    """Trades one order at a time, and hears the hour's reports too, since they are of its account."""
    from tradex_client import Client

    reports = []

    def hear(report):
        reports.append((report.symbol, report.seq, report.client_order_id))

    with Client(addresses("exchanges", 7001), key=PLAN["alice"], on_report=hear, timeout=TIMEOUT_S) as alice:
        assert alice.buy("MSFT", 1, "10", client_order_id="elsewhere").status == "open"  # on the other shard, if any
        for sent in itertools.count(1):
            assert alice.buy(SYMBOL, 1, "10", client_order_id=f"client-{sent}").status != "rejected"
            beat()
            if told_to_stop():
                break
            time.sleep(TURN_S)
        alice.open_orders()  # which returns once every earlier report has been heard
    return {"sent": sent, "reports": reports}


def market():
    from tradex_client import MarketData
    from tradex_core import Trade

    updates = []
    with MarketData(addresses("feeds", 7003), addresses("exchanges", 7004), ["AAPL", SYMBOL], timeout=60) as data:
        beat()
        while not told_to_stop():
            if news := data.poll(TURN_S):
                updates += news
                beat()
                time.sleep(TURN_S)
        updates += data.catch_up()
        depth = data.depth("AAPL")
    numbers = {}
    for update in updates:
        numbers.setdefault(f"{type(update).__name__} {update.symbol}", []).append(getattr(update, "seq", 0))
    trades = [(each.symbol, str(each.price), str(each.quantity)) for each in updates if isinstance(each, Trade)]
    return {"numbers": numbers, "trades": trades, "resting": sum(level.orders for level in [*depth.bids, *depth.asks])}


def fix():
    """QuickFIX logs on again and resends by itself. The numbers are never reset."""
    sys.path.append("/packages")
    import quickfix

    heard = queue.SimpleQueue()
    sessions = queue.SimpleQueue()

    class Application(quickfix.Application):
        def onLogon(self, session):
            sessions.put(session.toString())

        def toAdmin(self, message, session):
            if message.getHeader().getField(35) == "A":
                message.setField(554, PLAN["bob"])

        def fromApp(self, message, session):
            heard.put(dict(field.split("=", 1) for field in message.toString().split("\x01")[:-1]))

        def ignore(self, *_):
            pass

        onCreate = onLogout = toApp = fromAdmin = ignore

    def sell(name):
        message = quickfix.Message()
        message.getHeader().setField(35, "D")
        message.setField(quickfix.TransactTime())
        for tag, value in {11: name, 55: SYMBOL, 54: "2", 38: "1", 40: "2", 44: "10", 59: "1"}.items():
            message.setField(tag, value)
        quickfix.Session.sendToTarget(message, quickfix.SessionID("FIX.4.4", "bob", "TRADEX"))
        while not reports or reports[-1].get("11") != name:
            reports.append(heard.get(timeout=TIMEOUT_S))

    (SHARED / "fix.cfg").write_text(FIX_SETTINGS.format(host=PLAN["exchanges"][0]))
    settings = quickfix.SessionSettings(str(SHARED / "fix.cfg"))
    parts = Application(), quickfix.MemoryStoreFactory(), settings, quickfix.FileLogFactory(settings)
    initiator = quickfix.SocketInitiator(*parts)
    initiator.start()
    sessions.get(timeout=TIMEOUT_S)
    reports = []
    for sent in itertools.count(1):
        sell(f"fix-{sent}")
        beat()
        if told_to_stop():
            break
        time.sleep(TURN_S)
    (SHARED / "fix.quiet").touch()
    wait_for_file("client.json")  # until then its orders may be filled
    initiator.stop()  # the Logout is answered after all that came before
    while not heard.empty():
        reports.append(heard.get())
    return {"sent": sent, "reports": [[report.get(tag) for tag in ("35", "11", "150", "17")] for report in reports]}


for listener in ("market", "client"):  # each must be there before the first thing that it is to hear
    if listener == NAME:
        break
    wait_for_file(f"{listener}.beats", lines=1)
(SHARED / f"{NAME}.part").write_text(json.dumps(globals()[NAME]()))
(SHARED / f"{NAME}.part").rename(SHARED / f"{NAME}.json")
