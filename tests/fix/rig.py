"""The service's real loop in the test's own process, so that a test can end it between any two steps."""

import os
import socket
import time

from prometheus_client import CollectorRegistry

from tests.fix.initiator import MESSAGE, Initiator
from tradex_core.runtime.settings import Settings
from tradex_fix.acceptor import Acceptor
from tradex_fix.log import FILE_SHIFT
from tradex_fix.metrics import Metrics
from tradex_fix.store import INTACT_FILE
from tradex_fix.surroundings import Surroundings


class Rig:
    def __init__(self, venue, folder, gateway=None, **settings):
        self.gateway = gateway or venue.endpoints["orders"]
        self.venue = venue
        self.settings = Settings(data=str(folder), **settings)
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.start()

    def start(self):
        metrics = Metrics(CollectorRegistry())
        surroundings = Surroundings(self.settings, self.venue.segment, self.venue.directory, self.gateway, metrics)
        self.acceptor = Acceptor(surroundings, self.listener)

    def kill(self):
        """What was not committed is lost, and every socket closes."""
        pending = self.acceptor.pending
        account_sessions = self.acceptor.account_sessions.values()
        self.synced = self.acceptor.store.log.synced
        self.acceptor.safety.close()
        os.close(self.acceptor.store.log.descriptor)
        pending.poller.close()
        pending.transcript.close()
        logged_on = [each.client.peer for each in account_sessions if each.client]
        for peer in (*pending.awaiting_logon, *pending.throttled, *pending.closing, *logged_on):
            peer.socket.close()
        for account_session in account_sessions:
            account_session.close()

    def lose_host(self):
        """What was not synced is lost too, as when the power fails or a standby takes over."""
        self.kill()
        log = self.acceptor.store.log
        os.truncate(log.path_of(log.file), self.synced % (1 << FILE_SHIFT))
        (log.folder / INTACT_FILE).unlink()
        self.start()

    def session(self, firm):
        return self.acceptor.store.session(f"{firm.account}.{firm.target}")

    def restart(self):
        self.kill()
        self.start()

    def run_until(self, condition):
        deadline = time.monotonic() + 60
        while not (value := condition()):
            assert time.monotonic() < deadline, "timed out while turning the loop"
            self.acceptor.turn()
        return value

    def initiator(self, symbol, account=None, **session):
        account = account or self.venue.new_account()
        return TurningInitiator(self, account, symbol, **session)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self.listener.close()


class TurningInitiator(Initiator):
    """Turns the loop while it waits."""

    def __init__(self, rig, account, symbol, **session):
        super().__init__(rig.listener.getsockname, account, rig.venue.all_keys[account], symbol, **session)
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


class Killed(Exception):
    pass


def die(*_):
    raise Killed
