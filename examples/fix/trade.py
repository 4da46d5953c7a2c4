"""Enter an order by FIX and cancel it. It needs `pip install quickfix-ssl` and a running `tradex up`.

Usage: python examples/fix/trade.py [SETTINGS] [CONNECTION_FILE] [SYMBOL]
"""

import json
import queue
import sys
import threading
import uuid
from pathlib import Path

import quickfix as fix


class Application(fix.Application):
    def __init__(self, keys):
        super().__init__()
        self.keys = keys
        self.logged_on = threading.Event()
        self.messages = queue.Queue()

    def onCreate(self, session):
        names = session.getBeginString(), session.getSenderCompID(), session.getTargetCompID()
        self.session = fix.SessionID(*(name.getValue() for name in names))

    def onLogon(self, session):
        self.logged_on.set()

    def onLogout(self, session):
        self.logged_on.clear()

    def toAdmin(self, message, session):
        header = message.getHeader()
        if header.getField(35) == fix.MsgType_Logon:
            key = self.keys[header.getField(49)]
            if header.getField(8) == "FIX.4.2":  # which has no Password
                message.setField(fix.RawDataLength(len(key)))
                message.setField(fix.RawData(key))
            else:
                message.setField(fix.Password(key))
            if header.getField(34) == "1":  # QuickFIX starts from 1 each day, and TradeX only when it is told to
                message.setField(fix.ResetSeqNumFlag(True))

    def fromAdmin(self, message, session):
        pass

    def toApp(self, message, session):
        pass

    def fromApp(self, message, session):
        self.messages.put(message.toString().replace("\x01", "|"))

    def send(self, kind, fields):
        message = fix.Message()
        message.getHeader().setField(fix.MsgType(kind))
        for tag, value in fields.items():
            message.setField(tag, value)
        message.setField(fix.TransactTime())
        fix.Session.sendToTarget(message, self.session)


def main(settings_file="examples/fix/initiator.cfg", connection_file="data/connection.json", symbol="AAPL"):
    if not Path(connection_file).exists():
        sys.exit(f"There is no {connection_file}. Start `tradex up` first.")
    application = Application(json.loads(Path(connection_file).read_text())["keys"])
    settings = fix.SessionSettings(settings_file)
    store = fix.FileStoreFactory(settings)
    initiator = fix.SocketInitiator(application, store, settings)
    initiator.start()
    try:
        if not application.logged_on.wait(30):
            sys.exit("No Logon came back. The exchange's log says why.")
        name = uuid.uuid4().hex
        order = {55: symbol, 54: fix.Side_BUY, 38: "10"}
        application.send(fix.MsgType_NewOrderSingle, {11: name, 40: fix.OrdType_LIMIT, 44: "1.00", **order})
        application.send(fix.MsgType_OrderCancelRequest, {11: f"{name}-cancel", 41: name, **order})
        message = ""
        while f"|11={name}-cancel|" not in message:
            print(message := application.messages.get(timeout=30))
    finally:
        initiator.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
