"""The example's QuickFIX application as a process. It sends each line of its input, and prints each message."""

import json
import os
import runpy
import sys
from pathlib import Path

import quickfix as fix

Example = runpy.run_path(str(Path(__file__).parents[2] / "examples/fix/trade.py"))["Application"]


class Driver(Example):
    def show(self, direction, message):
        os.write(1, (json.dumps([direction, message.toString()]) + "\n").encode())

    def send(self, kind, fields):
        """A list holds the entries of a repeating group that has one field."""
        message = fix.Message()
        message.getHeader().setField(fix.MsgType(kind))
        for tag, value in fields.items():
            if isinstance(value, str):
                message.setField(tag, value)
                continue
            for field, text in value:
                entry = fix.Group(tag, field)
                entry.setField(field, text)
                message.addGroup(entry)
        if kind in "DFGq":
            message.setField(fix.TransactTime())
        fix.Session.sendToTarget(message, self.session)

    def onLogon(self, session):
        os.write(1, b'["logon", ""]\n')

    def toAdmin(self, message, session):
        super().toAdmin(message, session)
        self.show("out", message)

    def toApp(self, message, session):
        self.show("out", message)

    def fromAdmin(self, message, session):
        self.show("admin", message)

    def fromApp(self, message, session):
        self.show("application", message)


driver = Driver(json.loads(sys.argv[2]))
settings = fix.SessionSettings(sys.argv[1])
store = fix.FileStoreFactory(settings)
initiator = fix.SocketInitiator(driver, store, settings)
initiator.start()
for line in sys.stdin:
    kind, fields = json.loads(line)
    driver.send(kind, {int(tag): value for tag, value in fields.items()})
initiator.stop()
