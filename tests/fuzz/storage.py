"""Journal files and snapshots: damaged, and forged with good checksums so that the change reaches the services."""

import ctypes
import functools
import json
import random
import shutil
import tempfile
import zlib
from contextlib import closing
from pathlib import Path

from tests.fuzz.market import EXAMPLES, Retransmitter
from tests.fuzz.mutations import some_number, spoil_bytes, spoil_fields
from tests.fuzz.outcomes import exports_of
from tests.simulation.people import operate, trade_at_once
from tests.support.journals import BATCH_HEADER_BYTES, batches_of, change_snapshot, write_batches
from tests.support.stepped import SteppedExchange, Stuck
from tests.support.traffic import write_instruments
from tradex_cli.audit.verification import Verification
from tradex_core import commands
from tradex_core.desk.layout import AccountState, LiveOrder, Position, Sender, Totals
from tradex_core.engine.layout import Book, Entry
from tradex_core.errors import TradexError
from tradex_core.journal.files import checksum_of, journal_files, read_header
from tradex_core.journal.layout import HEADER_BYTES, MAX_BATCH_BYTES, BatchHeader, Stream
from tradex_core.journal.snapshots import MAGIC, PREFIX, SNAPSHOT_VERSION
from tradex_core.records import Account, Command, CommandKind, Event, Listing, Phase, Report, StatusEvent
from tradex_core.runtime.directory import DataDirectory

SETTINGS = {"journal_file_bytes": HEADER_BYTES + MAX_BATCH_BYTES + 16_000, "snapshot_commands": 30}
PAYLOADS = {CommandKind.LIST: Listing, CommandKind.SET_ACCOUNT: Account}
MATCHER_PARTS = {"books": Book, "orders": Entry}
OMS_PARTS = {"totals": Totals, "listings": Listing, "accounts": AccountState, "positions": Position}
OMS_PARTS |= {"orders": LiveOrder, "senders": Sender}


@functools.cache
def sample(machine):
    """The files of an exchange that has traded, and its exports."""
    chance = random.Random(1)
    with tempfile.TemporaryDirectory() as folder, machine.running(chance):
        instruments = write_instruments(Path(folder) / "instruments.csv")
        with SteppedExchange(folder, instruments=instruments, **SETTINGS) as exchange:
            for _ in range(6):
                operate(exchange.operator, exchange.days, chance)
                trade_at_once(exchange, chance, 40)
        files = {path.relative_to(exchange.data): path.read_bytes() for path in exchange.data.rglob("*.*")}
        return files, exports_of(exchange.directory)


def fresh_copy(folder, files):
    directory = DataDirectory(folder / "data")
    shutil.rmtree(directory.path, ignore_errors=True)
    directory.create()
    for name, content in files.items():
        (directory.path / name).write_bytes(content)
    return directory


def attempt(tally, what, action):
    """Anything may be refused, but only with an error for the user."""
    try:
        result = action()
    except (TradexError, Stuck) as error:
        tally[f"{what} {'stuck' if isinstance(error, Stuck) else 'refused'}"] += 1
        return None
    tally[f"{what} done"] += 1
    return result


def start_and_trade(directory, chance):
    with SteppedExchange(directory.path.parent, **SETTINGS) as exchange:
        trade_at_once(exchange, chance, 30)
        exchange.operator.operate(commands.set_phase(phase) for phase in (Phase.AUCTION, Phase.OPEN))
        exchange.days.end()
        with closing(Retransmitter(exchange)) as retransmitter:
            for request in chance.sample(EXAMPLES, 6):
                retransmitter.ask(json.dumps(request).encode())
    return True


def use(directory, chance, tally):
    """Returns verify's faults, the exports, and whether the exchange ran."""
    faults = attempt(tally, "verify", lambda: Verification(directory).run().faults)
    tally["faults found"] += bool(faults)
    exports = attempt(tally, "export", lambda: exports_of(directory))
    return faults, exports, attempt(tally, "start", lambda: start_and_trade(directory, chance))


def fuzz_damage(chance, folder, tally, machine):
    """An accident never passes for good data: what is exported is what was written, and verify notices the rest."""
    files, exports = sample(machine)
    for _ in range(5):
        directory = fresh_copy(folder, files)
        path = chance.choice(
            sorted(path for path in directory.path.rglob("*") if path.suffix in (".journal", ".snapshot"))
        )
        content = path.read_bytes()
        used = chance.choice([256, len(content.rstrip(b"\0"))])
        spoiled = spoil_bytes(chance, content[:used], keep_size=chance.random() < 0.7)
        path.write_bytes(spoiled + content[used:] if chance.random() < 0.9 else spoiled)
        is_changed = path.read_bytes() != content
        faults, found, has_run = use(directory, chance, tally)
        assert found == exports or (found is None and faults != []), f"damage to {path.name} went unnoticed"
        if path.suffix == ".snapshot":
            assert has_run and bool(faults) == is_changed, f"damage to {path.name} was not survived, or not noticed"


def forge_record(chance, batches):
    """The operator's commands are few, and so get more than their share."""
    records = [(batch.stream, record) for batch in batches for record in batch.records]
    rare = [each for each in records if each[0] == Stream.COMMANDS and each[1][0] > CommandKind.AMEND]
    rare = [each for each in rare if each[1][0] != CommandKind.ANSWER]
    stream, record = chance.choice(rare if rare and chance.random() < 0.4 else records)
    if stream != Stream.COMMANDS:
        spoil_fields(
            chance, (Report if stream == Stream.REPORTS else chance.choice([Event, StatusEvent])).from_buffer(record)
        )
    elif record[0] in PAYLOADS and chance.random() < 0.7:
        spoil_fields(chance, PAYLOADS[record[0]].from_buffer(record, Command.request.offset))
    else:
        spoil_fields(chance, Command.from_buffer(record))


def forge_file(chance, path):
    batches, roll = list(batches_of(path)), chance.random()
    victim = chance.choice(batches)

    def tamper(batch, raw):
        if batch is not victim or roll > 0.25:
            return raw
        if roll < 0.1:
            return bytes(spoil_fields(chance, BatchHeader.from_buffer_copy(raw))) + raw[BATCH_HEADER_BYTES:]
        return raw[:BATCH_HEADER_BYTES] + spoil_bytes(chance, raw[BATCH_HEADER_BYTES:], keep_size=True)

    if roll > 0.92:
        header = spoil_fields(chance, read_header(path))
        header.checksum = checksum_of(header)
        write_batches(path, batches, header=header)
        return
    for _ in range(chance.choice([1, 1, 3]) if roll > 0.25 else 0):
        forge_record(chance, batches)
    write_batches(path, batches, tamper)


def fuzz_journal(chance, folder, tally, machine):
    files, _ = sample(machine)
    for _ in range(4):
        directory = fresh_copy(folder, files)
        paths = journal_files(directory.journal)
        path = chance.choice([paths[0], *paths])
        forge_file(chance, path)
        if chance.random() < 0.8:  # so that recovery reads it all
            for snapshot in directory.snapshots.iterdir():
                snapshot.unlink()
        use(directory, chance, tally)


def forge_state(chance, snapshot):
    layouts, roll = OMS_PARTS if "senders" in snapshot.state else MATCHER_PARTS, chance.random()
    name = chance.choice(sorted(snapshot.state))
    if roll < 0.05:
        del snapshot.state[name]
    elif roll < 0.1:
        del snapshot.positions[chance.choice(sorted(snapshot.positions))]
    elif roll < 0.2:
        stream = chance.randrange(5)
        snapshot.positions[stream] = some_number(chance, snapshot.positions.get(stream, 0))
    elif roll < 0.35 or name not in layouts or not snapshot.state[name]:
        snapshot.state[name] = spoil_bytes(chance, snapshot.state[name], keep_size=chance.random() < 0.5)
    else:
        records, size = bytearray(snapshot.state[name]), ctypes.sizeof(layouts[name])
        for _ in range(chance.choice([1, 1, 3])):
            record = layouts[name].from_buffer(records, chance.randrange(len(records) // size) * size)
            inner = getattr(record, "rules", None) or getattr(record, "terms", record)
            spoil_fields(chance, chance.choice([record, inner]))
        snapshot.state[name] = bytes(records)


def fuzz_snapshot(chance, folder, tally, machine):
    files, _ = sample(machine)
    for _ in range(5):
        directory = fresh_copy(folder, files)
        snapshots = directory.snapshots_of(chance.choice(["oms", "oms", "matcher-0", "matcher-1"]))
        path = snapshots.path(snapshots.commands()[-1])
        if chance.random() < 0.15:
            body = path.read_bytes()[PREFIX.size :]
            body = spoil_bytes(chance, body[:120]) + body[120:]
            path.write_bytes(PREFIX.pack(MAGIC, SNAPSHOT_VERSION, zlib.crc32(body, SNAPSHOT_VERSION)) + body)
        else:
            change_snapshot(path, functools.partial(forge_state, chance))
        if chance.random() < 0.3:  # so that verify has to start from it
            snapshots.path(snapshots.commands()[0]).unlink()
            journal_files(directory.journal)[0].unlink()
        use(directory, chance, tally)
