"""The link's two ends in plain text, each against libzmq, and what a standby refuses to write."""

import socket
import zlib
from unittest.mock import Mock, call

import pytest
import zmq

from tests.support.persisters import Persister
from tests.support.waiting import wait_for
from tradex_core.errors import TradexError
from tradex_core.journal.files import journal_files
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.standing import Record
from tradex_core.streams.layout import Role
from tradex_persister.replication import listeners
from tradex_persister.replication.dealers import PlainDealer
from tradex_persister.replication.file_source import FileSource
from tradex_persister.replication.journal_copy import JournalCopy
from tradex_persister.replication.journal_source import JournalSource
from tradex_persister.replication.leading import Leading
from tradex_persister.replication.messages import FileBytes, Fingerprint, Handover, Listing, LogBytes, Update, Welcome
from tradex_persister.replication.receiver import Receiver
from tradex_persister.replication.zmtp import LONG, LONG_HEADER, handshake

MESSAGES = [[b"x"], [b"", b"y" * 255], [b"key", b"z" * 100_000]]


@pytest.fixture
def listener():
    opened = listeners.PlainListener(Settings(ports={"replication": 0}), "replication")
    yield opened
    opened.close()


def test_libzmq_talks_to_the_listener(listener):
    with zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.linger = 0
        dealer.connect(f"tcp://127.0.0.1:{listener.socket.getsockname()[1]}")
        for frames in MESSAGES:
            dealer.send_multipart(frames)
            [(caller, heard)] = wait_for(lambda: listener.wait(0.01))
            assert (caller.address, heard) == ("127.0.0.1", frames)
            listener.send(caller, *frames, b"w" * 6_000_000)  # more than the kernel takes at once
            wait_for(lambda: listener.wait(0.01) or dealer.poll(0))
            assert dealer.recv_multipart() == [*frames, b"w" * 6_000_000]


def test_the_dealer_queues_until_libzmq_listens():
    with socket.socket() as reserved, zmq.Context() as context, context.socket(zmq.ROUTER) as router:
        router.linger = 0
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind(("127.0.0.1", 0))
        dealer = PlainDealer(address := f"tcp://127.0.0.1:{reserved.getsockname()[1]}", zmq.Poller())
        for frames in MESSAGES:
            dealer.send(*frames)
        router.bind(address)
        for frames in MESSAGES:
            wait_for(lambda: dealer.receive() or router.poll(0))
            identity, *heard = router.recv_multipart()
            assert heard == frames
        router.send_multipart([identity, b"answer"])
        assert wait_for(dealer.receive) == [b"answer"]
        dealer.close(may_linger=False)


@pytest.mark.parametrize(
    "data",
    [
        b"GET / HTTP/1.1\r\n",
        handshake(b"DEALER").replace(b"NULL\0", b"CURVE"),
        handshake(b"DEALER") + LONG_HEADER.pack(LONG, listeners.MAX_FRAME_BYTES + 1),
        handshake(b"DEALER") + b"\x01\x00" * 5,
        handshake(b"DEALER") + b"\x04\x00" * listeners.STRANGER_FRAMES,
        handshake(b"DEALER"),
    ],
    ids=["HTTP", "CURVE", "a long frame", "many frames", "a stranger's flood", "no key"],
)
def test_the_listener_closes_a_connection_that_breaks_a_limit(listener, data):
    listener.patience_s = 0.05 if data == handshake(b"DEALER") else 600
    with socket.create_connection(listener.socket.getsockname()) as stranger:
        stranger.sendall(data)
        heard = []
        wait_for(lambda: heard.extend(listener.wait(0.01)) or listener.departures())
    assert (heard, listener.streams) == ([], {})


@pytest.fixture
def copying(tmp_path):
    """A receiver that is empty, and the pieces of a journal of several files."""
    primary = Persister(tmp_path)
    primary.fill(60)
    identity = primary.directory.identity()
    standby = DataDirectory(tmp_path / "standby")
    standby.create()
    record = Record(primary="a", address="", epoch=0)
    terms = {"version": identity.version, "groups": 1, "session": identity.session, "is_sync": False}
    welcome = Welcome(exchange=identity.id, record=record, first_file=1, fork=None, fork_checksum=0, **terms)
    pieces = list(iter(JournalSource(primary.directory.journal, None).read, None))
    assert len(journal_files(primary.directory.journal)) > 2
    return Receiver(standby, JournalCopy(standby), welcome), pieces, primary


def test_a_whole_journal_is_taken(copying):
    receiver, pieces, primary = copying
    receiver.take(Update(1, pieces))
    assert receiver.confirmation().positions == primary.marks("written")


def damaged(pieces):
    pieces[1].data = pieces[1].data[:5000] + bytes([pieces[1].data[5000] ^ 1]) + pieces[1].data[5001:]
    return pieces


def file(name, data=b"{}"):
    return FileBytes(name, 0, data, zlib.crc32(b"{}"), True)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (damaged, "file 1 is not valid at offset"),
        (lambda pieces: [pieces[0], *pieces[2:]], "file 2 does not follow"),
        (lambda pieces: [*pieces[:2], pieces[1]], "sent offset 4096 of its journal"),
        (lambda _: [file("../keys.json")], "no file that is copied"),
        (lambda _: [file("/keys.json")], "no file that is copied"),
        (lambda _: [file("standby.json")], "no file that is copied"),
        (lambda _: [file("keys.json", b"[]")], "damaged on its way"),
        (lambda _: [file("fix/1.log"), LogBytes("fix/1.log", 9, b"", 0)], "does not end there"),
        (lambda _: [Listing("journal", [])], "no folder that is copied"),
    ],
)
def test_what_does_not_fit_is_refused(copying, spoil, cause):
    receiver, pieces, _ = copying
    with pytest.raises(TradexError, match=cause):
        receiver.take(Update(1, spoil(pieces)))
    assert receiver.confirmation().sequence == 0


def test_a_damaged_snapshot_is_not_kept(copying):
    receiver = copying[0]
    receiver.take(Update(1, [file(f"snapshots/oms.{1:016}.snapshot")]))
    assert list(receiver.directory.snapshots.iterdir()) == []


def test_a_log_that_the_standby_had_and_was_told_to_remove_is_sent_whole(tmp_path):
    (tmp_path / "fix").mkdir()
    name = "fix/0000000004.log"
    source = FileSource(Settings(data=str(tmp_path)), Mock(files={name: Fingerprint(0, 0)}))
    assert list(source.folder("fix")) == [Listing("fix", [])]
    (tmp_path / name).write_bytes(b"row")
    assert [type(piece) for piece in source.folder("fix")] == [FileBytes, Listing]


@pytest.mark.parametrize(("is_hung", "handovers"), [(True, 1), (False, 0)])
def test_a_primary_whose_disk_hangs_hands_over(tmp_path, is_hung, handovers):
    persister = Persister(tmp_path)
    persister.segment.lock(Role.PERSISTER)
    node = Mock(settings=persister.settings, now=0.0, arbiter_trouble="")
    leading = Leading(node)
    leading.why_no_handover = lambda: ""
    seen = persister.directory.find_segment(persister.settings)
    for node.now in range(int(3 * persister.settings.failover_s)):
        persister.publish(0, 1)
        leading.watch_persister(seen)
        persister.writer.poll() if is_hung else persister.settle()
    assert node.network.answer.call_args_list == [call(None, Handover())] * handovers
