"""Sessions that hear every trade of an account, or of all."""

import pytest

from tests.fix.conftest import Venue
from tests.support.waiting import wait_for
from tradex_core.journal.files import journal_files

DROP = "TRADEX-DROP"


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    settings = {"journal_file_bytes": 128 << 10, "journal_keep_files": 4, "snapshot_commands": 500, "ring_records": 256}
    with Venue(tmp_path_factory.mktemp("drop"), **settings) as venue:
        yield venue


def expect_no_more(copy):
    copy.send("1", "112=end")
    copy.expect("35=0|112=end")


def test_it_hears_the_days_trades_of_every_door_once(venue, firm, other, symbol):
    with venue.client(firm.account) as door, venue.initiator(account=firm.account, target=DROP) as copy:
        other.sell(symbol, 1, "10")
        order = door.buy(symbol, 9, "12", client_order_id="theirs")
        venue.tradex("ctl", "end-of-day")
        other.sell(symbol, 1, "12")
        copy.log_on()
        copy.expect(f"150=F|797=Y|1={firm.account}|37={order.id}|11=theirs|32=1|31=12|14=2|151=7|6=11|39=1")
        firm.order("11=ours|44=12.5|38=1")
        firm.expect("150=0")
        other.sell(symbol, 2, "12")
        copy.expect(f"11=ours|17={firm.expect('150=F')[17]}|39=2")
        copy.expect("11=theirs|14=3")
        copy.log_out()
        other.sell(symbol, 1, "12")
        venue.kill("fix")
        other.sell(symbol, 5, "12")
        copy.log_on("141=Y")
        copy.expect("34=2|14=4|6=11.5")
        last = copy.expect("34=3|14=9|39=2")
        copy.send("2", "7=3|16=3")
        copy.expect(f"43=Y|17={last[17]}")
        copy.order("11=no|55=X")
        assert DROP in copy.expect("35=j|372=D|380=3")[58]
        expect_no_more(copy)


def test_the_operator_hears_every_account_and_cannot_trade(venue, other, symbol):
    venue.tradex("ctl", "end-of-day")
    with venue.initiator(account="operator", target=DROP) as copy, venue.client(account := venue.new_account()) as door:
        copy.log_on()
        other.sell(symbol, 1, "10")
        door.buy(symbol, 1, "10")
        bought, sold = copy.expect(f"1={account}|54=1|851=2"), copy.expect("1=other|54=2|851=1")
        assert bought[527] == sold[527]
        copy.log_out()
        copy.target = "TRADEX"
        copy.send_logon("141=Y")
        copy.expect("35=5|58=TargetCompID must be one of TRADEX-MD, TRADEX-DROP")


def test_a_revoked_key_ends_it(venue):
    with venue.initiator(target=DROP) as copy:
        copy.log_on()
        venue.tradex("ctl", "revoke-key", copy.account)
        copy.expect("35=5|58=The key is no longer valid")


def test_it_is_told_when_retention_has_removed_trades(venue, other, symbol):
    with venue.initiator(target=DROP) as copy, venue.client(copy.account) as door:
        copy.log_on()
        while copy.send("1", "112=x") or copy.receive()[35] != "0":
            pass
        copy.log_out()
        door.buy(symbol, 5, "10")
        other.sell(symbol, 1, "10")
        holder = journal_files(venue.directory.journal)[-1]
        wasted = [{"symbol": "NOPE", "side": "buy", "quantity": 1, "price": 1}] * 1000
        wait_for(lambda: other.place_many(wasted) and not holder.exists(), "the file to go")
        other.sell(symbol, 1, "10")
        copy.log_on()
        copy.expect("35=B|148=Reports were lost")
        copy.expect("150=F|32=1|14=2|6=10")
