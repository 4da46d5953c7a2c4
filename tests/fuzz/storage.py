"""Journal files and snapshots: damaged, and forged with good checksums so that the change reaches the services."""

import ctypes
import functools
import json
import random
import shutil
import tempfile
import zlib
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

from structlog.testing import capture_logs

from tests.fuzz.market import EXAMPLES, Retransmitter
from tests.fuzz.mutations import some_number, spoil_bytes, spoil_fields
from tests.fuzz.outcomes import exports_of
from tests.simulation.older import encode_version_1, older_release
from tests.simulation.people import operate, trade_at_once
from tests.simulation.processes import NAMED_EXTENSION_BYTES
from tests.simulation.treasurer import Treasurer
from tests.support.desks import ALICE, buy, request
from tests.support.journals import BATCH_HEADER_BYTES, batches_of, change_snapshot, write_batches
from tests.support.stepped import SteppedExchange, Stuck
from tests.support.traffic import SYMBOLS, write_instruments
from tradex_cli.audit.verification import Verification
from tradex_core import commands
from tradex_core.desk.layout import AccountState, Balance, Hold, LiveOrder, Position, Sender, Totals
from tradex_core.engine.layout import Book, Counters, Entry
from tradex_core.errors import TradexError
from tradex_core.instruments import Instrument, to_listing
from tradex_core.journal.files import checksum_of, journal_files, read_header
from tradex_core.journal.layout import HEADER_BYTES, MAX_BATCH_BYTES, BatchHeader, Stream
from tradex_core.journal.snapshots import MAGIC, PREFIX, SNAPSHOT_VERSION, decode_snapshot
from tradex_core.records import (
    Account,
    AccountCommand,
    Command,
    CommandKind,
    Event,
    ExtensionCommand,
    ListCommand,
    Listing,
    Phase,
    Report,
    RequestExtension,
    RequestKind,
    RulesCommand,
    StatusEvent,
    TimeInForce,
    Transfer,
)
from tradex_core.runtime.directory import DataDirectory
from tradex_core.tables import SIZE_SUFFIX, load_table, save_table, table_sizes

SETTINGS = {"journal_file_bytes": HEADER_BYTES + MAX_BATCH_BYTES + 16_000, "snapshot_commands": 30}
LAYOUTS = {
    CommandKind.LIST: ListCommand,
    CommandKind.SET_ACCOUNT: AccountCommand,
    CommandKind.SET_RULES: RulesCommand,
    CommandKind.EXTENSION: ExtensionCommand,
}
PAYLOADS = {CommandKind.LIST: Listing, CommandKind.SET_ACCOUNT: Account}
MATCHER_TABLES = {"counters": Counters, "books": Book, "orders": Entry}
OMS_TABLES = {"totals": Totals, "listings": Listing, "accounts": AccountState, "positions": Position}
OMS_TABLES |= {"orders": LiveOrder, "senders": Sender, "balances": Balance, "holds": Hold, "transfers": Transfer}
FORMATS = Path(__file__).parents[1] / "formats"


def trade_extended(exchange, chance):
    """Orders that rest with an extension, and some that are rejected for it."""
    exchange.oms.desk.intake.named_extension_bytes = NAMED_EXTENSION_BYTES
    for size in (8, 8, 9):
        extension = RequestExtension(account=ALICE, kind=RequestKind.EXTENSION)
        extension.fields.unnamed[:size] = chance.randbytes(size)
        order = buy(ALICE, 5, chance.randint(95, 100), symbol=chance.choice(SYMBOLS), extended=1)
        order.time_in_force = chance.choice([0, TimeInForce.GTD, TimeInForce.CLS])
        extension.fields.expire_time = 2**62 if order.time_in_force == TimeInForce.GTD else 0
        extension.fields.trail = 0 if order.time_in_force else chance.randint(0, 2)
        exchange.submit(extension, order)


def trade_on(exchange, chance, rounds):
    treasurer = Treasurer(chance, Counter())
    for _ in range(rounds):
        for _ in range(3):
            treasurer.act(exchange.oms)
            exchange.settle()
        operate(exchange.operator, exchange.days, chance)
        if exchange.oms.store.read_totals().rules_version:
            trade_extended(exchange, chance)
        trade_at_once(exchange, chance, 40)


def list_extended(exchange):
    listing = to_listing(Instrument("LONG", quote="EUR", taker_fee_bps=2), exchange.segment.groups)
    exchange.operator.operate([commands.list_symbol(len(SYMBOLS), listing)])


def contents_of(data):
    paths = sorted([*data.glob("*.*"), *data.glob("journal/*"), *data.glob("snapshots/*")])
    files = {path.relative_to(data): path.read_bytes() for path in paths}
    return files, exports_of(DataDirectory(data))


@functools.cache
def samples(machine):
    """The files and exports of directories that have traded: of version 2, of version 1, and of one after the other."""
    chance = random.Random(1)
    with tempfile.TemporaryDirectory() as temporary, machine.running(chance), capture_logs():
        folder = Path(temporary)
        settings = SETTINGS | {"instruments": write_instruments(folder / "instruments.csv")}
        with SteppedExchange(folder, **settings) as exchange:
            list_extended(exchange)
            trade_on(exchange, chance, 6)
        found = {"version 2": contents_of(exchange.data)}
        shutil.rmtree(exchange.data)
        with older_release(), SteppedExchange(folder, **settings) as exchange:
            trade_on(exchange, chance, 6)
        found["version 1"] = contents_of(exchange.data)
        with SteppedExchange(folder, **settings | {"snapshot_commands": 1000}) as exchange:
            trade_on(exchange, chance, 1)
        found["upgraded"] = contents_of(exchange.data)
        shutil.unpack_archive(FORMATS / "v1-killed.tar.xz", folder / "released")
        return found | {"first release": contents_of(folder / "released" / "data")}


def some_sample(chance, tally, machine):
    name = chance.choice(["version 2", "version 2", *samples(machine)])
    tally[name] += 1
    return samples(machine)[name]


def fresh_copy(folder, files):
    directory = DataDirectory(folder / "data")
    shutil.rmtree(directory.path, ignore_errors=True)
    directory.create()
    for name, content in files.items():
        (directory.path / name).write_bytes(content)
    return directory


def attempt(tally, what, action):
    """Anything may be refused, but only with an error for the user. A start that is stuck fails."""
    try:
        result = action()
    except TradexError:
        tally[f"{what} refused"] += 1
        return None
    tally[f"{what} done"] += 1
    return result


def check_answering(exchange):
    """An OMS that takes its new reports for a replay would leave every client waiting."""
    reports = exchange.segment.streams[Stream.REPORTS].marks
    before = reports.head
    exchange.submit(request(RequestKind.LOGIN, ALICE))
    if reports.head == before:
        raise Stuck


def start_and_trade(directory, chance):
    with SteppedExchange(directory.path.parent, **SETTINGS) as exchange:
        check_answering(exchange)
        trade_at_once(exchange, chance, 30)
        exchange.operator.operate(commands.set_phase(phase) for phase in (Phase.AUCTION, Phase.OPEN))
        exchange.days.end()
        with closing(Retransmitter(exchange)) as retransmitter:
            for example in chance.sample(EXAMPLES, 6):
                retransmitter.ask(json.dumps(example).encode())
    return True


def use(directory, chance, tally):
    """Returns verify's faults, the exports, and whether the exchange ran."""
    faults = attempt(tally, "verify", lambda: Verification(directory).run().faults)
    tally["faults found"] += bool(faults)
    exports = attempt(tally, "export", lambda: exports_of(directory))
    return faults, exports, attempt(tally, "start", lambda: start_and_trade(directory, chance))


def fuzz_damage(chance, folder, tally, machine):
    """An accident never passes for good data: what is exported is what was written, and verify notices the rest."""
    for _ in range(5):
        files, exports = some_sample(chance, tally, machine)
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


def mispair(chance, record):
    """Leave an extension without its command, or a command without its extension, or change the rules out of turn."""
    if chance.random() < 0.5:
        record[0] = chance.choice([CommandKind.EXTENSION, CommandKind.SET_RULES, CommandKind.CHECKPOINT])
    elif record[0] == CommandKind.LIST:
        ListCommand.from_buffer(record).extended ^= 1
    else:
        Command.from_buffer(record).request.extended ^= 1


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
    elif chance.random() < 0.15:
        mispair(chance, record)
    elif record[0] in PAYLOADS and chance.random() < 0.6:
        spoil_fields(chance, PAYLOADS[record[0]].from_buffer(record, Command.request.offset))
    elif record[0] in LAYOUTS and chance.random() < 0.7:
        spoil_fields(chance, LAYOUTS[record[0]].from_buffer(record))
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
    for _ in range(4):
        files, _ = some_sample(chance, tally, machine)
        directory = fresh_copy(folder, files)
        paths = journal_files(directory.journal)
        path = chance.choice([paths[0], *paths])
        forge_file(chance, path)
        if chance.random() < 0.8:  # so that recovery reads it all
            for snapshot in directory.snapshots.iterdir():
                snapshot.unlink()
        use(directory, chance, tally)


def forge_state(chance, snapshot):
    layouts, roll = OMS_TABLES if "senders" in snapshot.state else MATCHER_TABLES, chance.random()
    sizes = table_sizes(snapshot.state)
    name = chance.choice(sorted(sizes))
    if roll < 0.05:
        del snapshot.state[chance.choice([name, name + SIZE_SUFFIX])]
    elif roll < 0.1:
        del snapshot.positions[chance.choice(sorted(snapshot.positions))]
    elif roll < 0.2:
        stream = chance.randrange(5)
        snapshot.positions[stream] = some_number(chance, snapshot.positions.get(stream, 0))
    elif roll < 0.3:
        size = chance.choice([some_number(chance, sizes[name]), sizes[name] // chance.choice([2, 4, 8]), 1])
        snapshot.state[name + SIZE_SUFFIX] = (size % 2**64).to_bytes(8, "little")[: chance.choice([4, 4, 4, 0, 8])]
    elif roll < 0.35:
        records, size = snapshot.state[name], sizes[name]
        snapshot.state[name] = chance.choice([records[size:], records[:-size], records + records[-size:], b""])
    elif roll < 0.45 or name not in layouts or not snapshot.state[name]:
        snapshot.state[name] = spoil_bytes(chance, snapshot.state[name], keep_size=chance.random() < 0.5)
    else:
        size = ctypes.sizeof(layouts[name])
        records = bytearray(load_table(snapshot.state, name, size))
        for _ in range(chance.choice([1, 1, 3])):
            record = layouts[name].from_buffer(records, chance.randrange(len(records) // size) * size)
            inner = getattr(record, "rules", None) or getattr(record, "terms", record)
            spoil_fields(chance, chance.choice([record, inner]))
        snapshot.state |= save_table(name, bytes(records), size)


def forge_snapshot(chance, path):
    """One of version 1 stays so, unless the forgery has left it without what that version stores."""
    version = PREFIX.unpack_from(path.read_bytes())[1]
    if chance.random() < 0.15:
        body = path.read_bytes()[PREFIX.size :]
        body = spoil_bytes(chance, body[:120]) + body[120:] if chance.random() < 0.8 else body
        version = chance.choice([version, version, 0, 1, SNAPSHOT_VERSION, SNAPSHOT_VERSION + 1])
        path.write_bytes(PREFIX.pack(MAGIC, version, zlib.crc32(body, version)) + body)
        return
    change_snapshot(path, functools.partial(forge_state, chance))
    if version == 1:
        with suppress(KeyError, ValueError):
            path.write_bytes(b"".join(encode_version_1(decode_snapshot(path.read_bytes()))))


def fuzz_snapshot(chance, folder, tally, machine):
    for _ in range(5):
        files, _ = some_sample(chance, tally, machine)
        directory = fresh_copy(folder, files)
        snapshots = directory.snapshots_of(chance.choice(["oms", "oms", "matcher-0", "matcher-1"]))
        forge_snapshot(chance, snapshots.path(snapshots.commands()[-1]))
        if chance.random() < 0.3:  # so that verify has to start from it
            snapshots.path(snapshots.commands()[0]).unlink()
            journal_files(directory.journal)[0].unlink()
        use(directory, chance, tally)
