"""A disk that fails under a running exchange: acknowledgements stop, and go on once it works."""

import subprocess
from contextlib import suppress

from tests.support.live import LiveExchange
from tests.support.outside import tool
from tests.support.waiting import wait_for
from tradex_client.session import REPORT_BYTES, Session
from tradex_core.journal.layout import Stream
from tradex_core.trading.requests import new_request

FAILING_SYNC = r"""
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>
static int broken(void) { return access(getenv("BROKEN_DISK"), F_OK) == 0 && (errno = EIO); }
int msync(void *start, size_t size, int flags) { return broken() ? -1 : syscall(SYS_msync, start, size, flags); }
int fsync(int fd) { return broken() ? -1 : syscall(SYS_fsync, fd); }
"""


def trade_through(exchange, orders, damage, complaint, repair):
    with Session(exchange.endpoints["orders"], exchange.keys["alice"], next_seq=1) as session:
        session.connect()
        damage()
        session.submit_many(b"".join(bytes(new_request("buy", "AAPL", 1 + n, "1.00")) for n in range(orders)))
        reports = bytearray()

        def hear():
            reports.extend(session.poll(0.01))
            return len(reports) // REPORT_BYTES

        wait_for(lambda: hear() is not None and exchange.log.count("Nothing is acknowledged") >= 2, "two failures")
        assert complaint in exchange.log
        assert hear() <= exchange.segment.streams[Stream.REPORTS].marks.durable
        assert session.in_flight
        repair()
        wait_for(lambda: hear() == orders, "the answers")
    exchange.crash()
    with exchange.start().client("alice") as alice:
        assert [order.quantity for order in alice.open_orders()] == list(range(1, orders + 1))


def test_a_failed_sync(tmp_path, monkeypatch):
    shim, flag = tmp_path / "failing.so", tmp_path / "broken"
    subprocess.run([tool("gcc"), "-shared", "-fPIC", "-xc", "-", "-o", shim], input=FAILING_SYNC.encode(), check=True)
    monkeypatch.setenv("LD_PRELOAD", str(shim))
    monkeypatch.setenv("BROKEN_DISK", str(flag))
    with LiveExchange(tmp_path, "--groups", 1) as exchange:
        trade_through(exchange, 10, flag.touch, "0000000001.journal: Input/output error", flag.unlink)


def test_a_full_disk(tmp_path, small_disk):
    exchange = LiveExchange(tmp_path, "--groups", 1, journal_file_bytes=128 << 10)
    disk, exchange.prefix = small_disk(4 << 20, exchange.directory.journal)
    filler = disk / "filler"

    def fill():
        with suppress(OSError):
            filler.write_bytes(bytes(4 << 20))

    with exchange:
        trade_through(exchange, 3000, fill, "0000000002.journal: No space left on device", filler.unlink)
