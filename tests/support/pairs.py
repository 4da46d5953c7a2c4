"""A primary and its standby, each a real exchange on loopback."""

import os
import signal
from contextlib import contextmanager
from pathlib import Path

from tests.support.live import LiveExchange
from tests.support.waiting import wait_for
from tradex_cli.controlling.client import find_local
from tradex_core.errors import TradexError
from tradex_core.runtime.keys import OPERATOR, read_keys
from tradex_core.runtime.settings import Settings


class Machine(LiveExchange):
    """An exchange that keeps its ports when it starts again."""

    def __init__(self, folder, *flags, **settings):
        Path(folder).mkdir(exist_ok=True)
        super().__init__(folder, *flags, **settings)

    def __exit__(self, *failure):
        self.stop()
        if failure[0]:
            print(self.log)

    def start(self):
        super().start()
        ports = ",".join(f"{name}={self.address(name)[1]}" for name in self.endpoints)
        self.settings = self.settings | {"ports": ports}
        return self

    def stop(self):
        if self.process.poll() is None:
            self.signal_all(signal.SIGCONT)
        return super().stop()

    def all_pids(self):
        children = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        return [self.process.pid, *(int(pid) for file in children for pid in file.read_text().split())]

    def signal_all(self, number):
        for pid in self.all_pids():
            signal.pidfd_send_signal(handle := os.pidfd_open(pid), number)
            os.close(handle)

    def lose(self):
        """As when the machine dies, but for its page cache."""
        self.kill_all()
        for file in Path("/dev/shm").glob(
            f"{self.directory.segment_path(Settings(), self.directory.identity()).name}*"
        ):
            file.unlink()

    @property
    def operator_key(self):
        return read_keys(Path(self.settings.get("keys_file", self.directory.keys_file)))[OPERATOR]

    def controller(self):
        return find_local(Settings(data=str(self.data)))

    def status(self):
        try:
            return self.controller().status()
        except TradexError:  # it is changing its role
            return {"role": None, "standby": None, "services": []}

    def wait_until_in_sync(self):
        wait_for(lambda: (self.status()["standby"] or {}).get("in_sync"), "the standby to be in sync")

    def wait_until_trading(self):
        def is_trading():
            status = self.status()
            return (
                status["role"] == "primary"
                and len(status["services"]) > 8
                and all(each["ready"] for each in status["services"])
            )

        wait_for(is_trading, "the exchange to trade")
        self.segment = self.directory.find_segment(Settings())

    def standby(self, folder, **settings):
        return Machine(folder, "--follow", self.endpoints["replication"], operator_key=self.operator_key, **settings)


@contextmanager
def running_pair(folder, **settings):
    """Once the standby is in sync."""
    with Machine(Path(folder) / "a", **settings) as primary, primary.standby(Path(folder) / "b", **settings) as standby:
        primary.wait_until_in_sync()
        yield primary, standby


def both(first, second, endpoint):
    return f"{first.endpoints[endpoint]},{second.endpoints[endpoint]}"
