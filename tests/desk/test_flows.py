"""Random requests under changing limits: pipelining, snapshots and recovery must change no report."""

import os
from collections import Counter, defaultdict
from random import Random

import pytest

from tests.support.desks import (
    ACCOUNTS,
    ALICE,
    MAX_SYMBOLS,
    Pipelined,
    Settled,
    amend,
    buy,
    cancel,
    new,
    opening,
    probe,
    request,
    set_limits,
)
from tests.support.engines import assert_same_records
from tradex_core import commands
from tradex_core.instruments import Instrument
from tradex_core.records import (
    WHOLE,
    Command,
    Option,
    Phase,
    Reason,
    ReportFlag,
    ReportKind,
    Request,
    RequestKind,
    Side,
    Status,
)

SEEDS = range(int(os.environ.get("TRADEX_MODEL_SEEDS", 50)))
INSTRUMENTS = [
    Instrument("XYZ", 1, ltp=100, lower_limit=90, upper_limit=110, band_percent=4),
    Instrument("PRO", "0.5", "0.5", allocation="pro_rata"),
]
LIMITS = {
    "max_quantity": 6,
    "max_notional": 600,
    "max_position": 12,
    "max_open_orders": 4,
    "collar": WHOLE // 50,
    "max_rate": 2,
    "self_trade": 3,
}
CLIENT_KINDS = (RequestKind.NEW, RequestKind.CANCEL, RequestKind.AMEND, RequestKind.CANCEL_ALL)


def message(random, recent_id):
    def sometimes(chance, value, usual=""):
        return value if random.random() < chance else usual

    account, symbol = random.choice([ALICE, *ACCOUNTS]), random.choice(["XYZ"] * 14 + ["PRO"] * 5 + ["?"])
    name, quantity, price = random.choice("abcdefgh"), random.randint(0, 9), random.randint(97, 103)
    stop = sometimes(0.15, random.randint(97, 103))
    target = sometimes(0.6, {"name": name}, {"order_id": max(recent_id - random.randrange(4), 1)})
    roll = random.random()
    if roll < 0.5:
        options = random.choice([0, Option.ALLOW_REPEAT]) | sometimes(0.2, Option.CANCEL_ON_DISCONNECT, 0)
        terms = {"options": options, "stop": stop, "display": sometimes(0.15, 2)}
        terms |= {"time_in_force": sometimes(0.3, random.choice([1, 2, 3, 4, 6, 7]), 0), "symbol": symbol, "name": name}
        return new(account, random.choice(list(Side)), quantity, sometimes(0.15, "market", price), **terms)
    if roll < 0.8:
        return amend(account, quantity=sometimes(0.6, quantity), price=sometimes(0.6, price), stop=stop, **target)
    if roll < 0.86:
        return cancel(account, **target)
    if roll < 0.92:
        limits = dict(random.sample(sorted(LIMITS.items()), random.randint(0, 2)))
        return set_limits(account, killed=sometimes(0.1, True, False), **limits)
    if roll < 0.96:
        return request(random.choice([RequestKind.LIST_ORDERS, RequestKind.LIST_POSITIONS]), account)
    if roll < 0.97:
        return request(
            random.choice([RequestKind.CANCEL_ALL, RequestKind.MASS_CANCEL, RequestKind.DISCONNECT]), account
        )
    return random.choice(
        [
            commands.end_of_day(),
            *map(commands.set_phase, [Phase.HALTED, Phase.AUCTION, Phase.CLOSED, Phase.OPEN, *[Phase.OPEN] * 5]),
        ]
    )


def flow(seed):
    """A capacity, and (message, time) pairs."""
    random, messages, orders = Random(seed), opening(INSTRUMENTS), 0
    for number in range(1, 301):
        messages.append(message(random, orders))
        if isinstance(messages[-1], Request):
            messages[-1].sender, messages[-1].number = 1, number
            orders += messages[-1].kind == RequestKind.NEW
    return random.choice([1000, 1000, 6]), [(each, index * 10**8) for index, each in enumerate(messages)]


def settled_reports(capacity, messages):
    desk = Settled(capacity=capacity)
    return [report for each in messages for report in desk.send(*each)]


def pipelined(capacity, messages, random):
    desk, eagerness = Pipelined(capacity), random.choice([1, 2, 4])
    for each in messages:
        desk.send(*each)
        desk.advance(random.randrange(eagerness))
    return desk


def test_a_pipelined_desk_reports_what_a_settled_one_does():
    reasons, deepest = set(), 0
    for seed in SEEDS:
        print("seed", seed)
        desk = pipelined(*flow(seed), Random(seed))
        reports = desk.settle()
        assert_same_records(reports, settled_reports(*flow(seed)))
        reasons |= {report.reason for report in reports}
        deepest = max(deepest, desk.deepest)
    assert reasons >= {Reason.DUPLICATE_ID, Reason.BOOK_FULL, *range(Reason.MAX_QUANTITY, Reason.KILL_SWITCH + 1)}
    assert deepest > 20


@pytest.mark.parametrize(
    ("limits", "change", "reason"),
    [
        ({"max_position": 5}, {"quantity": 8, "price": 98}, Reason.MAX_POSITION),
        ({"max_quantity": 5}, {"price": 98}, Reason.NONE),
        ({"max_notional": 500}, {"price": 98}, Reason.NONE),
    ],
)
def test_an_amend_is_judged_by_what_the_one_before_it_leaves(limits, change, reason):
    desk = Pipelined()
    for each in (*opening(INSTRUMENTS), buy(ALICE, 10, 99), amend(ALICE, order_id=1, quantity=2)):
        desk.send(each)
    desk.send(set_limits(ALICE, **limits))
    desk.send(amend(ALICE, order_id=1, **change))
    assert desk.settle()[-1].reason == reason


def test_orders_within_their_limits_do_not_wait_for_each_other():
    desk = Pipelined()
    limits = set_limits(ALICE, max_quantity=5, max_notional=500, max_position=500, max_open_orders=500, max_rate=500)
    for command in (*opening(INSTRUMENTS), limits):
        desk.send(command)
    for index in range(100):
        desk.send(buy(ALICE, 2, 99, name=str(index)))
        desk.send(amend(ALICE, name=str(index), quantity=3, price=98))
        desk.send(cancel(ALICE, name=str(index)))
    assert desk.waits == 0
    assert Reason.UNKNOWN_ORDER not in {report.reason for report in desk.settle()}


def test_the_commands_alone_give_the_same_reports_again():
    """This is how the OMS recovers."""
    for seed in SEEDS[::5]:
        capacity, messages = flow(seed)
        first, again = pipelined(capacity, messages, Random(seed)), Settled(capacity=capacity)
        reports = [report for command in first.commands for report in again.send(command, command.time_ns)]
        assert_same_records(reports, first.settle())


def test_an_amend_is_read_back_into_a_full_store():
    desk = Pipelined(store_capacity=1)
    for each in (*opening(INSTRUMENTS), buy(ALICE, 1, 99), amend(ALICE, order_id=1, price=98)):
        desk.send(each)
    order, change = desk.commands[-2:]
    assert (probe().can_admit(desk.store, order), probe().can_admit(desk.store, change)) == (False, True)


@pytest.mark.parametrize(
    "command",
    [
        set_limits(0),
        set_limits(len(ACCOUNTS) + 1),
        commands.set_phase(Phase.HALTED, MAX_SYMBOLS),
        commands.set_phase(len(Phase)),
        opening(INSTRUMENTS)[0],
        Command(kind=1, symbol=-1, account=ALICE),
    ],
)
def test_a_command_beyond_the_tables_is_refused(command):
    with pytest.raises(ValueError, match="beyond"):
        Settled(INSTRUMENTS).send(command)


def test_a_snapshot_at_any_point_changes_nothing_that_follows():
    for seed in SEEDS[::5]:
        capacity, messages = flow(seed)
        desk, reports = Settled(capacity=capacity), []
        for index, each in enumerate(messages):
            reports += desk.send(*each)
            desk = desk.restored() if seed % 2 == 0 or index % 17 == 0 else desk
        assert_same_records(reports, settled_reports(capacity, messages))


def test_the_reports_add_up_to_the_store_and_the_books():
    for seed in SEEDS[::2]:
        capacity, messages = flow(seed)
        desk, seqs, net, live = Settled(capacity=capacity), Counter(), defaultdict(Counter), {}
        for each, now_ns in messages:
            reports = [report for report in desk.send(each, now_ns) if not report.flags & ReportFlag.PRIVATE]
            answer = [r for r in reports if r.account == each.account and each.kind in CLIENT_KINDS]
            assert [report for report in reports if report.flags & ReportFlag.LAST] == answer[-1:]
            assert [report for report in reports if report.number] == answer
            assert bool(answer) == (each.kind in CLIENT_KINDS)
            for report in reports:
                seqs[report.account] += 1
                assert report.seq == seqs[report.account]
                if report.kind == ReportKind.FILL:
                    net[report.account][report.symbol] += report.last_quantity * (1 if report.side == Side.BUY else -1)
                if report.status in (Status.OPEN, Status.FILLED, Status.CANCELLED):
                    live[report.order_id] = report
        for account in ACCOUNTS:
            positions = desk.send(request(RequestKind.LIST_POSITIONS, account))[:-1]
            assert Counter({p.symbol: p.quantity * p.last_quantity for p in positions}) == net[account]
            orders = desk.send(request(RequestKind.LIST_ORDERS, account))[:-1]
            expected = [r for _, r in sorted(live.items()) if r.account == account and r.status == Status.OPEN]
            assert list(map(terms_of, orders)) == list(map(terms_of, expected))
        assert desk.venue.engine.orders.count == desk.venue.store.order_count


def terms_of(report):
    return report.order_id, report.quantity, report.filled, report.price, report.stop_price


def test_no_collar_and_no_position_limit_makes_an_order_wait():
    desk = Pipelined()
    for command in (*opening(INSTRUMENTS), set_limits(ALICE, collar=WHOLE // 50, max_position=5, max_notional=500)):
        desk.send(command)
    for index in range(60):
        desk.send(new(ALICE, list(Side)[index % 3 == 0], 2, 97 + index % 7, name=str(index)))
        desk.send(amend(ALICE, name=str(index), quantity=3))
    assert desk.waits == 0
    assert {report.reason for report in desk.settle()} >= {Reason.NONE, Reason.COLLAR, Reason.MAX_POSITION}
