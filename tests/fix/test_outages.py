"""What befalls the whole exchange, and so needs one of its own."""

import pytest

from tests.fix.conftest import Venue
from tests.support.waiting import wait_for
from tradex_core.journal.files import journal_files
from tradex_core.runtime.keys import KEY


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    settings = {"journal_file_bytes": 128 << 10, "journal_keep_files": 1, "snapshot_commands": 100, "ring_records": 64}
    with Venue(tmp_path_factory.mktemp("outages"), durability="async", **settings) as venue:
        yield venue


def test_reports_that_retention_has_removed_are_made_up_for_by_a_restatement(venue, firm, other, symbol):
    firm.order("11=a")
    firm.expect("150=0")
    firm.log_out()
    other.sell(symbol, 4, "10")
    holder = journal_files(venue.directory.journal)[-1]
    wait_for(lambda: [other.buy("NOPE", 1, 1) for _ in range(100)] and not holder.exists(), "the file to go")
    firm.log_on()
    firm.expect("35=B")
    firm.expect("11=a|150=D|14=4|151=6")
    other.sell(symbol, 6, "10")
    firm.expect("11=a|150=F|39=2")


def test_a_lost_host_means_a_restatement(venue, firm, symbol):
    firm.order("11=a")
    firm.expect("150=0")
    venue.crash()
    identity = venue.directory.identity()
    identity.unsynced_boot = "an earlier boot"
    venue.directory.write_json(venue.directory.identity_file, identity)
    venue.start()
    assert firm.log_on()[34] == "3"
    firm.expect("35=B")
    firm.expect("11=a|150=D|14=0|151=10")
    with venue.client("other") as other:
        other.sell(symbol, 10, "10")
    assert firm.expect("11=a|150=F|39=2")[17].startswith(venue.segment.session)


def test_day_orders_expire(venue, firm):
    firm.order("11=day")
    firm.order("11=gtc|59=1")
    firm.expect("150=0")
    firm.expect("150=0")
    venue.tradex("ctl", "end-of-day")
    firm.expect("11=day|150=C|39=C|151=0")
    firm.expect_nothing()


def test_after_an_end_of_day_and_a_reset_a_possible_resend_is_a_new_order(venue, firm, other, symbol):
    other.sell(symbol, 100, "10", tif="gtc")
    firm.order("11=1")
    yesterday = firm.expect("150=0")[37]
    firm.expect("150=F|39=2")
    firm.order("11=gtc|59=1|44=9.5")
    firm.expect("150=0")
    venue.tradex("ctl", "end-of-day")
    firm.log_out()
    firm.log_on("141=Y")
    firm.send("D", "97=Y|" + firm.terms("11=1"))
    today = firm.expect("150=0")[37]
    firm.expect("150=F|39=2")
    assert today != yesterday
    firm.send("D", "97=Y|" + firm.terms("11=1"))
    firm.expect(f"150=I|37={today}")
    firm.send("D", "97=Y|" + firm.terms("11=gtc|59=1|44=9.5"))
    firm.expect("150=I|39=0")


def test_a_rotated_key_ends_the_session(venue, firm):
    firm.expect_nothing()
    output = venue.tradex("ctl", "rotate-key", firm.account)
    firm.expect("35=5|58=The key is no longer valid")
    firm.send_logon()
    assert firm.receive() is None
    firm.key = KEY.findall(output)[-1]
    firm.seq -= 1
    firm.log_on()
    firm.expect_nothing()
