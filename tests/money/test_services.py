"""Money in the OMS, with the services stepped in one thread."""

import ctypes
import shutil
import time
from decimal import Decimal
from random import Random

import msgspec
import pytest

from tests.fuzz.outcomes import check_journal, statements_of
from tests.support.desks import ALICE, BOB, Settled, amend, buy, sell
from tests.support.engines import assert_same_records, split
from tests.support.journals import change_snapshot
from tests.support.outside import ROOT
from tests.support.stepped import SteppedExchange
from tests.support.traffic import SYMBOLS, random_request, write_instruments
from tests.support.waiting import wait_for
from tradex_cli.audit.verification import Verification
from tradex_core import commands
from tradex_core.desk.accounts import read_transfer
from tradex_core.desk.layout import Balance
from tradex_core.errors import InputError
from tradex_core.journal.files import journal_files
from tradex_core.journal.layout import Stream
from tradex_core.records import (
    BOUNDED,
    Command,
    CommandKind,
    Reason,
    Report,
    ReportKind,
    RequestExtension,
    RequestKind,
    TimeInForce,
    holds_request,
)
from tradex_oms.actions import Actions
from tradex_oms.protocol import parse_action
from tradex_persister.retention import remove_old_files

SETTINGS = {"groups": 1, "ring_records": 8192, "journal_file_bytes": 128 << 10}


class Operated(SteppedExchange):
    def ask(self, kind, **fields):
        actions = Actions(self.operator, self.days, self.settings, self.operator_hash)
        return actions.carry_out(parse_action(msgspec.json.encode({"type": kind, **fields})))

    def pages(self, kind, **fields):
        pages = [self.ask(kind, **fields)]
        while pages[-1]["next"]:
            pages.append(self.ask(kind, **fields, after=pages[-1]["next"]))
        return [page[kind] for page in pages]

    def rows(self, kind, **fields):
        return sorted(" ".join(map(str, row.values())) for page in self.pages(kind, **fields) for row in page)

    def fund(self, name, **amounts):
        self.ask("limits", account=name, funded=True)
        for asset, amount in amounts.items():
            self.ask("deposit", account=name, asset=asset, amount=amount)

    def queue(self, requests):
        assert self.segment.requests.append(b"".join(map(bytes, requests)))

    def journal(self, stream, layout):
        return split(layout, b"".join(self.directory.cursor(stream).chunks(1, ctypes.sizeof(layout))))


@pytest.fixture
def exchange(tmp_path):
    with Operated(tmp_path, instruments=write_instruments(tmp_path / "list.csv", 1), **SETTINGS) as exchange:
        yield exchange


def test_an_account_that_is_short_holds_up_nobody_else_and_one_that_is_covered_does_not_wait(exchange):
    exchange.fund("alice", USD=1000)
    before = exchange.oms.commands.total
    exchange.queue([*[buy(ALICE, 1, 99, symbol="AAA")] * 100, buy(BOB, 1, 99, symbol="AAA")])
    exchange.settle()
    served = [command.account for command in exchange.journal(Stream.COMMANDS, Command)[before:]]
    assert served == [ALICE] * 10 + [BOB] + [ALICE] * 90


def test_an_amend_in_flight_cannot_spend_what_an_earlier_fill_takes(exchange):
    exchange.fund("alice", USD=1100)
    exchange.submit(buy(ALICE, 10, 110, symbol="AAA", name="a"))
    exchange.submit(sell(BOB, 9, 110, symbol="AAA"), amend(ALICE, name="a", quantity=12, price=90))
    assert exchange.journal(Stream.REPORTS, Report)[-1].reason == Reason.INSUFFICIENT_FUNDS
    assert exchange.rows("balances", account="alice") == ["alice AAA 9 0 9", "alice USD 110 110 0"]


@pytest.mark.parametrize("seed", range(3))
def test_pipelined_accounts_get_the_results_of_waiting_for_each_answer(exchange, seed):
    chance = Random(seed)
    for symbol in SYMBOLS:
        exchange.ask("change_instrument", symbol=symbol, maker_fee_bps="-0.3", taker_fee_bps="7.7")
    exchange.fund("alice", USD=9000, **dict.fromkeys(SYMBOLS, 60))
    exchange.fund("bob", USD=60_000, **dict.fromkeys(SYMBOLS, 300))
    for _ in range(20):
        exchange.queue(random_request(chance, chance.choice([ALICE, BOB])) for _ in range(30))
        for _ in range(chance.randrange(40)):
            chance.choice(exchange.parts).poll()
    exchange.check_invariants()
    written = exchange.journal(Stream.COMMANDS, Command)
    waiting, expected = Settled(max_symbols=4), []
    for each, following in zip(written, [*written[1:], Command()], strict=True):
        if not each.partial and not (each.kind == CommandKind.EXTENSION and holds_request(following.kind)):
            expected += waiting.send(each.request if holds_request(each.kind) else each, each.time_ns)
    found = exchange.journal(Stream.REPORTS, Report)
    assert sum(report.reason == Reason.INSUFFICIENT_FUNDS for report in found) > 20
    assert any(holds_request(each.kind) and each.options & BOUNDED for each in written)
    for report in (*found, *expected):
        report.time_ns = 0  # a cancel-all that took two turns has two
    assert_same_records(found, expected)


def test_an_order_with_fees_and_several_prices_adds_no_record_to_the_journal(exchange):
    exchange.ask("change_instrument", symbol="AAA", taker_fee_bps=10)
    exchange.fund("alice", USD=1000)
    before = exchange.oms.commands.total
    exchange.submit(sell(BOB, 1, 100, symbol="AAA"), sell(BOB, 1, 101, symbol="AAA"), buy(ALICE, 2, 101, symbol="AAA"))
    fills = exchange.journal(Stream.REPORTS, Report)[2:]
    assert exchange.oms.commands.total == before + 3 and {fill.kind for fill in fills} == {ReportKind.FILL}
    assert [(fill.average_price, fill.fee) for fill in fills] == [
        (0, 10**7),
        (0, 0),
        (10050 * 10**8, 101 * 10**5),
        (0, 0),
    ]


def test_the_operator_sees_every_account(exchange):
    exchange.ask("change_instrument", symbol="AAA", quote="EUR", taker_fee_bps=10)
    exchange.fund("alice", EUR=1000)
    exchange.submit(sell(BOB, 2, 100, symbol="AAA"), buy(ALICE, 3, 101, symbol="AAA"), sell(BOB, 1, 105, symbol="BBB"))
    assert exchange.rows("positions") == ["alice AAA 2", "bob AAA -2"]
    assert exchange.rows("pnl", account="alice") == ["alice AAA EUR 2 100.00 0 0 0.2"]
    assert exchange.rows("pnl", symbol="BBB") == []
    assert exchange.rows("balances", account="alice") == ["alice AAA 2 0 2", "alice EUR 799.8 101.101 698.699"]
    ((order,),) = exchange.pages("orders", symbol="AAA")
    assert (order["account"], order["remaining"], order["average_price"]) == ("alice", "1", "100.00")
    assert exchange.ask("fees") == {"fees": {"EUR": "0.2"}}
    for fields in ({"account": "nobody"}, {"symbol": "NONE"}, {"after": "9:1"}, {"after": "1:99"}, {"after": "x"}):
        with pytest.raises(InputError):
            exchange.ask("positions", **fields)


def test_pages_go_on_after_an_order_that_has_finished(exchange):
    exchange.submit(*[buy(ALICE, 1, 95, symbol="AAA")] * 1000, *[buy(ALICE, 1, 99, symbol="AAA")] * 200)
    exchange.submit(buy(BOB, 1, 95, symbol="BBB"))
    first = exchange.ask("orders")
    exchange.submit(sell(BOB, 50, 99, symbol="AAA"))
    second = exchange.ask("orders", after=first["next"])
    assert [order["order_id"] for order in first["orders"] + second["orders"]] == [*range(1, 1001), *range(1051, 1202)]
    assert second["next"] is None


def test_limits_for_all_accounts_change_all_or_none(exchange):
    exchange.ask("limits", account="bob", maker_fee_bps=-5)
    with pytest.raises(InputError, match="bob: a rebate of 5 bps"):
        exchange.ask("limits", all_accounts=True, max_quantity=7, taker_fee_bps=1)
    for fields in ({}, {"all_accounts": False}, {"all_accounts": True, "account": "bob"}):
        with pytest.raises(InputError, match="give either"):
            exchange.ask("limits", max_quantity=7, **fields)
    assert [each["max_quantity"] for each in exchange.ask("accounts")["accounts"]] == [None, None]
    accounts = exchange.ask("limits", all_accounts=True, max_quantity=7, taker_fee_bps=5)["accounts"]
    assert [(each["max_quantity"], each["maker_fee_bps"]) for each in accounts] == [("7", None), ("7", "-5")]


@pytest.mark.parametrize("has_snapshot", [False, True])
def test_a_deposit_sent_again_after_a_kill_is_applied_once(tmp_path, has_snapshot):
    deposit = {"account": "alice", "asset": "USD", "amount": "10.5", "reference": "wire 1"}
    with Operated(tmp_path, **SETTINGS) as exchange:
        assert exchange.ask("deposit", **deposit)["applied"]
        if has_snapshot:
            exchange.ask("snapshot")
    with Operated(tmp_path, **SETTINGS) as exchange:
        answer = exchange.ask("deposit", **deposit)
    assert (answer["applied"], answer["total"], "not again" in answer["warning"]) == (False, "10.5", True)


@pytest.mark.parametrize("has_snapshots", [False, True])
@pytest.mark.parametrize("sample", ["v1", "v1-killed"])
def test_a_directory_from_before_money_has_its_positions_bought_at_the_last_price(tmp_path, sample, has_snapshots):
    shutil.unpack_archive(ROOT / "tests" / "formats" / f"{sample}.tar.xz", tmp_path)
    for snapshot in [] if has_snapshots else (tmp_path / "data" / "snapshots").iterdir():
        snapshot.unlink()
    with Operated(tmp_path, journal_file_bytes=128 << 10) as exchange:
        assert [row for row in exchange.rows("balances") if not row.endswith(" 0 0 0")] == [
            *("alice AAPL -13 0 -13", "alice USD 130 0 130", "bob AAPL 13 0 13", "bob USD -130 0 -130"),
        ]
        assert exchange.rows("pnl") == ["alice AAPL USD -13 10.00 0 0 0", "bob AAPL USD 13 10.00 0 0 0"]
        assert exchange.pages("orders", account="alice")[0][0]["average_price"] == "10.00"
        exchange.ask("snapshot")
    check_journal(exchange.directory)
    rows = statements_of(exchange.directory, "bob")[1:]
    assert [row[2:8] for row in rows] == [
        ["opening", "AAPL", "13", "13", "AAPL", "10.00"],
        ["opening", "USD", "-130", "-130", "AAPL", "10.00"],
    ]


def test_a_directory_of_version_2_keeps_its_money(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "formats" / "v2-killed.tar.xz", tmp_path)
    with Operated(tmp_path, journal_file_bytes=128 << 10) as exchange:
        assert exchange.rows("balances", account="carol") == ["carol ETH 1 0 1", "carol EUR 909.91 420.42 489.49"]
        assert not exchange.ask("deposit", account="carol", asset="EUR", amount=1000, reference="first")["applied"]


def trade_and_remove_the_start(exchange):
    chance = Random(1)
    exchange.ask("change_instrument", symbol="AAA", maker_fee_bps=-1, taker_fee_bps=3)
    exchange.fund("alice", USD=10**6, AAA=1000)
    for _ in range(4):
        exchange.ask("snapshot")
        exchange.submit(*(random_request(chance, chance.choice([ALICE, BOB])) for _ in range(300)))
    statements = statements_of(exchange.directory)
    remove_old_files(exchange.directory, 1)
    assert journal_files(exchange.directory.journal)[0].name != "0000000001.journal"
    return statements


def test_statements_end_at_the_balances_also_once_retention_has_removed_the_start(exchange):
    whole = trade_and_remove_the_start(exchange)
    cut = statements_of(exchange.directory)
    rows = [row for page in exchange.pages("balances") for row in page]
    balances = {(row["account"], row["asset"]): Decimal(row["total"]) for row in rows if row["total"] != "0"}
    for statements, kind in ((whole, "deposit"), (cut, "opening")):
        last = {(row[1], row[3]): Decimal(row[5]) for row in statements[1:]}
        assert {key: total for key, total in last.items() if total} == balances
        assert {row[2] for row in statements[1:]} == {kind, "buy", "sell", "fee"}
    with pytest.raises(InputError, match="there is no account 'nobody'"):
        statements_of(exchange.directory, "nobody")


def test_verify_finds_an_asset_that_was_made(exchange):
    def forge(snapshot):
        records = bytearray(snapshot.state["balances"])
        Balance.from_buffer(records).total.words[0] ^= 1
        snapshot.state["balances"] = bytes(records)

    trade_and_remove_the_start(exchange)
    snapshots = exchange.directory.snapshots_of("oms")
    for command in snapshots.commands():
        change_snapshot(snapshots.path(command), forge)
    (fault,) = Verification(exchange.directory).run().faults
    assert f"the balances of USD add up to 1000000.{'0' * 35}1, but deposits less withdrawals are 1000000" in fault


def test_a_deposit_goes_through_when_an_order_is_due_to_expire(exchange):
    extension = RequestExtension(account=ALICE, kind=RequestKind.EXTENSION)
    extension.fields.expire_time = expiry = time.time_ns() + 10**8
    exchange.submit(extension, buy(ALICE, 1, 99, symbol="AAA", time_in_force=TimeInForce.GTD, extended=1))
    wait_for(lambda: time.time_ns() > expiry)
    exchange.operator.operate([commands.transfer(read_transfer(ALICE, "USD", 5, None, is_withdrawal=False))])
    assert (exchange.oms.store.order_count, exchange.rows("balances")[-1]) == (0, "alice USD 5 0 5")
