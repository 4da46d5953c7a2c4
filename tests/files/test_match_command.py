"""`tradex match` as a process: its files, pipes, messages and exit status."""

import os
import shutil
import signal
import subprocess

import pytest

from tests.files.running import HEADER, SAMPLES, on_terminal, run, timeless, tradex
from tests.support.live import TRADEX
from tests.support.waiting import wait_for

ORDERS = (SAMPLES / "orders.csv").read_bytes()
REPORT = run(ORDERS).rows
MANY = (HEADER + "\na,Rose,1,10,1" * 60_000).encode()


def names(directory):
    return sorted(path.name for path in directory.iterdir())


def test_with_no_options_it_replaces_the_flower_exchange(tmp_path):
    shutil.copy(SAMPLES / "orders.csv", tmp_path)
    (tmp_path / "kept.csv").write_text("an older report")
    (tmp_path / "kept.csv").chmod(0o640)
    (tmp_path / "execution_rep.csv").symlink_to("kept.csv")
    done = tradex("match", cwd=tmp_path)
    report = (tmp_path / "kept.csv").read_bytes()
    assert report.startswith(
        b"Order ID,Client Order ID,Instrument,Side,Exec Status,Quantity,Price,Reason,Transaction Time\n"
    )
    assert (done.returncode, done.stdout, timeless(report)) == (0, b"", REPORT)
    assert b"5 trades, 0 rejected, 4 orders still open\nWrote the report to execution_rep.csv\n" in done.stderr
    assert names(tmp_path) == ["execution_rep.csv", "kept.csv", "orders.csv"]
    assert (tmp_path / "kept.csv").stat().st_mode & 0o777 == 0o640


def test_rejections_give_hints_and_exit_status_0():
    done = tradex("match", SAMPLES / "mistakes.csv", os.devnull, "--book", os.devnull)
    assert done.returncode == 0
    assert b"mistakes.csv, line 2: 'rose' is not listed, but Rose is" in done.stderr
    assert b"Rejected: 1 Invalid instrument, 1 Invalid side, 2 Invalid price, 1 Invalid size" in done.stderr


def test_pipes_are_read_and_written_directly(tmp_path):
    os.mkfifo(tmp_path / "book")
    reader = os.open(tmp_path / "book", os.O_RDONLY | os.O_NONBLOCK)
    done = tradex("match", "-", "-", "--instruments", "auto", "--book", tmp_path / "book", input=ORDERS)
    assert timeless(done.stdout) == REPORT
    assert os.read(reader, 999).startswith(b"Instrument,Side,Price,ClientOrderID,Shown,Hidden\nRose,2,12.50,s1,150,0\n")
    os.close(reader)


def test_a_reader_that_leaves_early_causes_no_traceback(tmp_path):
    (tmp_path / "orders.csv").write_bytes(MANY)
    command = [*TRADEX, "match", "orders.csv", "-"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["late.csv"], "late.csv, line 60002: the line is longer than the limit of 65,536 bytes"),
        (["absent.csv"], "absent.csv: No such file or directory"),
        (["orders.csv", "./orders.csv"], "./orders.csv cannot be both the order file and the report"),
        (["--trades", "execution_rep.csv"], "execution_rep.csv cannot be both the report and the trades"),
        (["--book", "absent/book.csv"], "cannot write absent/book.csv: No such file or directory"),
        (["--trades", "/dev/full"], "cannot write /dev/full: No space left on device"),
        (["--encoding", "base64"], "'base64' is not a known text encoding"),
        (["--encoding", "punycode"], "'punycode' is an encoding of host names, not of files"),
    ],
)
def test_a_failure_is_one_line_and_leaves_the_older_report(tmp_path, arguments, message):
    (tmp_path / "orders.csv").write_bytes(ORDERS)
    (tmp_path / "late.csv").write_bytes(MANY + b"\n" + b"x" * 70_000)
    (tmp_path / "execution_rep.csv").write_text("an older report")
    done = tradex("match", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stderr.decode()) == (2, f"tradex: {message}\n")
    assert (tmp_path / "execution_rep.csv").read_text() == "an older report"
    assert names(tmp_path) == ["execution_rep.csv", "late.csv", "orders.csv"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_nothing_behind(tmp_path, stop):
    with subprocess.Popen([*TRADEX, "match", "-"], cwd=tmp_path, stdin=subprocess.PIPE) as process:
        process.stdin.write(MANY)
        process.stdin.flush()
        wait_for(lambda: any(path.stat().st_size for path in tmp_path.iterdir()), "part of the report")
        process.send_signal(stop)
        process.stdin.close()
        assert process.wait() == 128 + stop
    assert names(tmp_path) == []


def test_a_terminal_shows_progress(tmp_path):
    (tmp_path / "orders.csv").write_bytes(MANY)
    shown = on_terminal("match", cwd=tmp_path)
    assert b"Matching" in shown and b"100%" in shown and b"60,000 rows" in shown
