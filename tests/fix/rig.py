"""The service's real loop in the test's own process, so that a test can end it between any two steps."""

import socket

from prometheus_client import CollectorRegistry

from tests.fix.initiator import MESSAGE, Initiator
from tests.support.waiting import wait_for
from tradex_core.runtime.settings import Settings
from tradex_fix.acceptor import Acceptor
from tradex_fix.metrics import Metrics


class Rig:
    def __init__(self, venue, folder, gateway=None, **settings):
        self.gateway = gateway or venue.endpoints["orders"]
        self.venue = venue
        self.settings = Settings(data=str(folder), **settings)
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.start()

    def start(self):
        accounts = {key: account for account, key in self.venue.keys.items()}
        metrics = Metrics(CollectorRegistry())
        self.acceptor = Acceptor(self.settings, self.listener, self.gateway, metrics, lambda key: accounts.get(key, ""))

    def kill(self):
        """What was not committed is lost, and every socket closes."""
        pending = self.acceptor.pending
        account_sessions = self.acceptor.account_sessions.values()
        self.acceptor.store.database.close()
        logged_on = [each.client[0] for each in account_sessions if each.client]
        for peer in (*pending.awaiting_logon, *pending.closing, *logged_on):
            peer.socket.close()
        for account_session in account_sessions:
            account_session.close()

    def restart(self):
        self.kill()
        self.start()

    def run_until(self, condition):
        return wait_for(lambda: condition() or self.acceptor.turn() or condition())

    def initiator(self, symbol, account=None):
        account = account or self.venue.new_account()
        return TurningInitiator(self, account, symbol)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self.listener.close()


class TurningInitiator(Initiator):
    """Turns the loop while it waits."""

    def __init__(self, rig, account, symbol):
        super().__init__(rig.listener.getsockname, account, rig.venue.keys[account], symbol)
        self.rig = rig

    def has_news(self):
        """Whether `receive` would return at once."""
        self.wire.socket.setblocking(False)
        try:
            data = self.wire.socket.recv(1 << 20)
        except BlockingIOError:
            data = None
        except ConnectionError:
            data = b""
        finally:
            self.wire.socket.settimeout(60)
        self.wire.buffer += data or b""
        return data == b"" or bool(MESSAGE.match(self.wire.buffer))

    def receive(self):
        self.rig.run_until(self.has_news)
        return super().receive()
