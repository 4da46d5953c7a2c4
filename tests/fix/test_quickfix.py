"""A real QuickFIX initiator, with the settings of examples/fix and so with dictionary validation."""

import subprocess
import sys
from collections import Counter

import pytest

from tests.control.doors import operator_of
from tests.fix.conftest import SYMBOLS
from tests.fix.initiator import VERSIONS, check, fields_of, timestamp
from tests.fix.quickfix_client import running_quickfix, subscribe, write_settings
from tests.fix.viewing import Book
from tests.support.outside import ROOT
from tests.support.waiting import wait_for


@pytest.fixture
def engine(venue, symbol, tmp_path):
    with running_quickfix(venue, tmp_path, venue.new_account(), symbol) as engine:
        yield engine


def test_it_trades_every_order_type_and_rejects_nothing(engine, other, symbol):
    other.sell(symbol, 10, "10")
    engine.ask("D", "11=market|40=1|38=2", "150=0|59=0", "150=F|39=2|6=10")
    engine.ask("D", "11=fok|40=2|44=10|38=9|59=4", "150=0", "150=4|14=0|151=0")
    engine.ask("D", "11=fok2|40=2|44=10|38=1|59=4", "150=0", "150=F|39=2")
    engine.ask("D", "11=post|40=2|44=10|38=1|18=6", "150=8|58=Post-only order would trade")
    engine.ask("D", "11=ioc|40=2|44=10|38=9|59=3", "150=0", "150=F|39=1|14=7|151=2", "150=4|14=7|151=0")
    engine.ask("D", "11=post2|40=2|44=5|38=1|18=6|59=1", "150=0|18=6|59=1")
    engine.ask("D", "11=iceberg|40=2|44=9|38=6|111=2", "150=0|111=2")
    other.sell(symbol, 3, "9")
    engine.expect("150=F|32=2|151=4", "150=F|32=1|151=3")
    engine.ask("G", "11=iceberg2|41=iceberg|40=2|44=8|38=7|111=2", "150=5|39=1|14=3|151=4|6=9")
    engine.ask("G", "11=iceberg3|41=iceberg2|40=2|44=8.001|38=7", "35=9|434=2|39=1")
    engine.ask("H", "11=iceberg2", "150=I|39=1")
    engine.ask("F", "11=iceberg4|41=iceberg2|38=7", "150=4|41=iceberg2")
    engine.ask("F", "11=late|41=iceberg4|38=7", "35=9|102=0")
    engine.ask("F", "11=lost|41=never|38=7", "35=9|102=1")
    engine.ask("H", "11=never", "150=I|39=8")
    engine.ask("D", "11=stop|40=3|99=11|38=1", "150=0|636=N")
    engine.ask("D", "11=stoplimit|40=4|99=11|44=12|38=2", "150=0|636=N")
    other.sell(symbol, 3, "11")
    other.buy(symbol, 1, "11")
    wait_for(lambda: len(engine.reports("F")) == 7, "the stops to trade")
    stops = [engine.unread.get(timeout=60) for _ in range(4)]
    assert sorted((message[11], message[150], message[39]) for message in stops) == [
        ("stop", "D", "0"),
        ("stop", "F", "2"),
        ("stoplimit", "D", "0"),
        ("stoplimit", "F", "1"),
    ]
    engine.ask("D", "11=pegged|40=P|38=1|18=M", "150=8|103=11")
    engine.ask("D", "11=nowhere|55=NOPE|40=1|38=1", "150=8|103=1")
    engine.ask("q", "11=all|530=7", "150=4|11=post2", "150=4|11=stoplimit", "35=r|531=7|533=2")
    engine.ask("q", "11=none|530=1|55=NOPE", "35=r|531=0|532=1")
    engine.ask("q", "11=none|530=2", "35=r|531=0|532=0")
    engine.ask("R", "131=quote", "35=j|372=R|380=3")
    engine.send("D", "11=priceless|40=2|38=1")
    check(wait_for(lambda: [message for message in engine.seen["admin"] if message[35] == "3"])[0], "371=44|373=1")


@pytest.mark.parametrize("version", VERSIONS)
def test_it_trades_subscribes_and_takes_a_drop_copy_in_each_version(venue, other, symbol, tmp_path, version):
    account, is_old = venue.new_account(), version == "FIX.4.2"
    with (
        running_quickfix(venue, tmp_path, account, symbol, version) as engine,
        running_quickfix(venue, tmp_path, account, symbol, version, "TRADEX-DROP") as copy,
        running_quickfix(venue, tmp_path, account, symbol, version, "TRADEX-MD") as viewer,
    ):
        other.sell(symbol, 3, "10")
        subscribe(viewer, symbol)
        viewer.expect("35=W|268=1")
        engine.ask("D", "11=a|21=1|40=2|44=10|38=5", "39=0", "39=1|32=3")
        copy.expect(f"11=a|1={account}|39=1|32=3|31=10")
        engine.ask("G", "11=b|41=a|21=1|40=2|44=9|38=6", "150=5")
        engine.ask("D", "11=b|21=1|40=2|44=9|38=6", "150=8|103=6")
        engine.ask("D", "11=wrong|21=1|40=2|44=9|38=0.1", "150=8")
        engine.ask("G", "11=c|41=b|21=1|40=2|44=9.001|38=6", "35=9")
        engine.ask("H", "11=never", "39=8")
        engine.ask("D", f"11=gtd|21=1|40=2|44=1|38=1|59=6|126={timestamp(3600)}|18=6 o", "150=0|18=6")
        engine.ask("D", "11=trail|21=1|54=2|40=P|38=1|18=a|211=-100|836=1", "150=0|99=9.9")
        engine.ask("D", "11=close|21=1|38=1|" + ("40=5" if is_old else "40=1|59=7"), "150=0")
        engine.ask("D", "11=stop|21=1|40=3|99=11|38=1", "150=0")
        other.sell(symbol, 2, "11")
        other.buy(symbol, 1, "11")
        engine.expect("11=stop|150=D", "11=stop|39=2")
        copy.expect("11=stop|39=2")
        engine.ask("AF", "584=all|585=7|55=|54=", "11=b", "11=gtd", "11=trail", "11=close")
        engine.ask("F", "11=d|41=b", "150=4")
        if not is_old:
            engine.ask("AN", "710=p|724=0|54=", "35=AO|727=1", "35=AP|704=4")
            engine.ask("AN", "710=p|724=1|54=", "35=AO|729=2")
            engine.ask("q", "11=all|530=7|54=", *["150=4"] * 3, "35=r|533=3")
            engine.ask("x", "320=all|559=4|55=|54=", *["35=y"] * (SYMBOLS // 100 + 1))
            engine.ask("x", "320=none|559=0|55=NOPE|54=", "35=y|560=2")
        engine.ask("c", "320=one|321=1|55=IDENTIFIED|54=", "35=d|22=4")
        engine.ask("c", "320=one|321=1|55=NOPE|54=", "35=d|323=6")
        engine.ask("e", "324=s|263=1|54=", "35=f|326=17")
        venue.tradex("ctl", "auction", symbol)
        engine.expect("35=f|325=Y")
        engine.ask("g", "335=day|263=0|55=|54=", "35=h")
        subscribe(engine, "NOPE")
        engine.expect("35=Y|281=0")
        book = Book()
        book.apply(viewer.seen["application"][0])
        while len(book.trades) < 3:
            book.apply(viewer.unread.get(timeout=60))
        assert book.trades == [(10, 3), (11, 1), (11, 1)]


def test_each_fill_comes_once_although_services_are_killed_mid_flow(venue, engine, other, symbol):
    batch = 150
    victims = ("fix", "gateway", "fix", "fix")
    total = batch * len(victims)
    engine.ask("D", "11=resting|54=2|40=2|44=20|38=1000", "150=0")
    other.sell(symbol, 10 * total, "10", display_quantity=10)
    for turn, victim in enumerate(victims):
        for number in range(turn * batch, (turn + 1) * batch):
            engine.send("D", f"11=o{number}|40=2|44=10|38=1")
        wait_for(lambda: len(engine.reports("F")) > turn * batch, "the batch to begin")  # noqa: B023
        venue.kill(victim, wait=False)
    wait_for(lambda: len(engine.reports("F")) >= total, "every fill")
    venue.kill("fix", wait=False)
    other.cancel_all(symbol)
    other.buy(symbol, 5, "20")
    wait_for(lambda: len(engine.reports("F")) > total, "the fill from while it was away")
    engine.send("H", "11=resting|54=2")
    wait_for(lambda: engine.reports("I"), "all that came before")

    once = Counter(["resting", *(f"o{number}" for number in range(total))])
    assert Counter(message[11] for message in engine.reports("0")) == once
    assert Counter(message[11] for message in engine.reports("F")) == once
    assert len(engine.seen["application"]) == 2 * len(once) + 1
    with venue.client(engine.account) as door:
        assert door.positions() == {symbol: total - 5}


def test_the_example_runs(venue, symbol, tmp_path):
    command = [
        sys.executable,
        ROOT / "examples/fix/trade.py",
        write_settings(venue, tmp_path, venue.new_account()),
        venue.directory.connection_file,
        symbol,
    ]
    lines = subprocess.run(command, capture_output=True, text=True, timeout=100, check=True).stdout.splitlines()
    assert [fields_of(line)[150] for line in lines] == ["0", "4"]


@pytest.mark.parametrize("version", VERSIONS)
def test_it_reads_fees_profit_and_balances_in_each_version(venue, other, symbol, tmp_path, version):
    account, operator = venue.new_account(), operator_of(venue)
    operator.ask("change_instrument", symbol=symbol, quote="EUR", taker_fee_bps="10", maker_fee_bps="-2")
    operator.ask("limits", account=account, funded=True)
    operator.ask("deposit", account=account, asset="EUR", amount="100")
    currency = "" if version == "FIX.4.2" else "EUR"
    with running_quickfix(venue, tmp_path, account, symbol, version) as engine:
        engine.ask("D", "11=dear|21=1|40=2|44=10|38=10", "150=8|103=3|58=Insufficient funds")
        engine.ask("D", "11=dollars|21=1|40=2|44=10|38=1|15=USD", "150=8")
        other.sell(symbol, 3, "10")
        engine.ask("D", "11=a|21=1|40=2|44=10|38=3|15=EUR", "39=0|12=", f"39=2|12=0.03|13=3|479={currency}")
        engine.ask("D", "11=b|21=1|54=2|40=2|44=12|38=2", "39=0")
        other.buy(symbol, 1, "12")
        engine.expect("39=1|12=-0.0024|13=3")
        if currency:
            engine.ask("AN", "710=p|724=0|54=", "35=AO|727=1", "35=AP|704=2|15=EUR|58=Average price 10")
            amounts = [(entry[707], entry[708]) for entry in engine.seen["application"][-1].entries(707)]
            assert amounts == [("TVAR", "2"), ("FMTM", "4"), ("CASH", "-0.0276")]
            everything = "35=BG|911=2", "35=BA|15=EUR|900=81.9724|912=N", f"35=BA|15={symbol}|900=2|899=1|912=Y"
            engine.ask("BB", "909=all|54=|55=", *everything)
            engine.ask("BB", "909=none|15=GBP|54=|55=", "35=BG|945=2|911=0")
            engine.ask("BB", "909=one|54=", "35=BG|945=4|946=8")
