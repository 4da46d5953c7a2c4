"""The commands of `tradex ctl` for balances, profit and files of accounts."""

import csv
import stat

import pytest

from tests.control.doors import new_symbol, operator_of
from tests.control.test_ctl import ctl, trader  # noqa: F401
from tests.support.live import LiveExchange
from tradex_client.control import Controller, Unanswered
from tradex_client.ranking import rank_accounts
from tradex_core.errors import InputError, TradexError

# ruff: noqa: F811


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    with LiveExchange(tmp_path_factory.mktemp("money"), "--groups", 1) as running:
        yield running


def rows(text):
    return [line.split() for line in text.splitlines()]


def read_keys(path):
    return {row["account"]: row["key"] for row in csv.DictReader(path.read_text().splitlines())}


def test_money_from_a_deposit_to_the_ranking(exchange, ctl):
    assert [ctl(name) for name in ("orders", "positions", "ranking")] == ["No open orders", "No positions", "No trades"]
    ctl("add-instrument", "X-EUR", "--base", "X", "--quote", "EUR", "--maker-fee-bps", "-1", "--taker-fee-bps", "10")
    key = ctl("add-account", "carol", "--funded", "--taker-fee-bps", "20")
    deposit = ("deposit", "carol", "EUR", "1000", "--reference", "wire 1", "--json")
    withdrawal = ("withdraw", "carol", "EUR", "0.5", "--request-id", "out", "--json")
    totals = [ctl(*command)["total"] for command in (deposit, deposit, withdrawal, withdrawal)]
    assert totals == ["1000", "1000", "999.5", "999.5"]
    with exchange.client("bob") as bob, trader(exchange, key) as carol:
        bob.sell("X-EUR", 5, "100.00")
        carol.buy("X-EUR", 5, "100.00")
        order = carol.buy("X-EUR", 1, "90.00", client_order_id="\x1b[2J")
    assert rows(ctl("orders", "--account", "carol"))[1] == [
        *("carol", str(order.id), "X-EUR", "buy", "1", "0", "90.00", "gtc", r"'\x1b[2J'")
    ]
    assert rows(ctl("positions", "--symbol", "X-EUR"))[1:] == [["bob", "X-EUR", "-5"], ["carol", "X-EUR", "5"]]
    assert ["carol", "EUR", "498.5", "90.18", "408.32"] in rows(ctl("balances", "--account", "carol"))
    assert [each["fees"] for each in ctl("pnl", "--json")["pnl"]] == ["-0.05", "1"]
    assert rows(ctl("fees")) == [["asset", "fees"], ["EUR", "0.95"]]
    assert [row[:4] for row in rows(ctl("ranking"))[1:]] == [
        ["1", "bob", "EUR", "0.05"],
        ["2", "alice", "EUR", "0"],
        ["3", "carol", "EUR", "-1"],
    ]
    assert [each["account"] for each in ctl("ranking", "--funded", "--json")["ranking"]] == ["carol"]
    with pytest.raises(TradexError, match="Insufficient funds"):
        ctl("withdraw", "carol", "EUR", "409")


def test_lists_are_read_to_their_last_page(exchange, ctl):
    symbol = new_symbol(exchange)
    with exchange.client("alice") as alice:
        placed = alice.place_many([{"symbol": symbol, "side": "buy", "quantity": 1, "price": 1}] * 1001)
    listed = ctl("orders", "--symbol", symbol, "--json")["orders"]
    assert [each["order_id"] for each in listed] == [order.id for order in placed]


def test_limits_for_all_accounts(ctl):
    for value, shown in [("7", 7), ("none", None)]:
        ctl("limits", "--all", "--max-rate", value)
        assert {each["max_rate"] for each in ctl("accounts", "--json")["accounts"]} == {shown}
    for arguments in (["--max-rate", "1"], ["alice", "--all"], ["", "--all"]):
        with pytest.raises(InputError, match="either an account's name or --all"):
            ctl("limits", *arguments)


def test_add_accounts_is_safe_to_run_again(exchange, ctl, tmp_path, monkeypatch):
    file, keys_file = tmp_path / "class.csv", tmp_path / "class.keys.csv"
    lines = [f"s{number}@example.edu;Student {number};1.000,50;5;{number or ''}\r\n" for number in range(5)]
    file.write_text("Email;Full name;usd;AAPL;Max position\r\n" + "".join(lines), encoding="utf-8-sig")
    command = ("add-accounts", str(file), "--funded", "--max-position", "9", "--ignore", "full name")
    ask = Controller.ask

    def lose_answer(control, kind, **fields):
        answer = ask(control, kind, **fields)
        if kind == "add_account" and fields["account"].startswith("s1"):
            raise Unanswered("no answer")
        return answer

    with monkeypatch.context() as patch, pytest.raises(TradexError, match="safe to run again"):
        patch.setattr(Controller, "ask", lose_answer)
        ctl(*command)
    keys = read_keys(keys_file)
    assert ctl(*command, "--json")["added"] == list(keys)[2:] != []

    ctl("kill", "s1@example.edu")
    ctl("limits", "s1@example.edu", "--max-position", "77")
    ctl("rotate-key", "s2@example.edu")
    keys_file.chmod(0o644)
    with file.open("a") as appended:
        appended.write("alice;;5;;\n-late;;0;;\n")
    assert ctl(*command) == f"Added 1 account, and found 6 there already. The keys are in {keys_file}"
    assert stat.S_IMODE(keys_file.stat().st_mode) == 0o600
    assert read_keys(keys_file).keys() - keys.keys() == {"'-late"} and read_keys(keys_file).items() > keys.items()
    accounts = {each["account"]: each for each in operator_of(exchange).ask("accounts")["accounts"]}
    terms = [
        [accounts[f"s{at}@example.edu"][name] for name in ("funded", "max_position", "killed")] for at in (0, 1, 3)
    ]
    assert terms == [[True, "9", False], [True, "77", True], [True, "3", False]]
    totals = [
        (each["account"][0], each["total"]) for each in ctl("balances", "--json")["balances"] if each["asset"] == "USD"
    ]
    assert [each for each in totals if each[1] != "0"] == [("s", "1000.5")] * 5
    with trader(exchange, keys["s4@example.edu"]) as student:
        assert student.balances()["AAPL"].available == 5


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("account,max_postion\nnew,5", "the column 'max_postion' is neither"),
        ("account\nnew\nnew", "line 3: new is already on line 2"),
        ("account,USD\nnew,1\nTwo words,1", "line 3: 'Two words' cannot be an account's name"),
        ("account,USD\nnew,-1", "line 2: the amount must be above 0"),
        ("account,USD\nnew,lots", "must be a number, not 'lots'"),
        ("account,USD\nnew,1,000", "the row has 3 values"),
        ("account,funded\nnew,perhaps", "funded must be yes or no"),
        ("account,max_rate\nnew,1\nnewer,0", "line 3: max_rate must be above 0"),
        ("account,USD\n", "lists no accounts"),
    ],
)
def test_a_bad_file_of_accounts_adds_none(ctl, tmp_path, content, cause):
    (tmp_path / "bad.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        ctl("add-accounts", str(tmp_path / "bad.csv"))
    assert [path.name for path in tmp_path.iterdir()] == ["bad.csv"]


def test_an_amount_that_could_be_read_two_ways_needs_its_decimal_mark(ctl, tmp_path):
    (file := tmp_path / "teams.csv").write_text('account,AAPL\ngrouped,"1,000"\n')
    with pytest.raises(InputError, match="give --decimal point"):
        ctl("add-accounts", str(file))
    ctl("add-accounts", str(file), "--decimal", "point")
    assert rows(ctl("balances", "--account", "grouped"))[1][:3] == ["grouped", "AAPL", "1000"]


def test_the_keys_replace_no_other_file(ctl, tmp_path):
    (file := tmp_path / "teams.csv").write_text("account\nnew\n")
    with pytest.raises(InputError, match="is not a file of accounts and keys"):
        ctl("add-accounts", str(file), "--keys", str(file))
    assert file.read_text() == "account\nnew\n"


def test_a_ranking_is_exact_and_shares_equal_places():
    def row(account, quote, realized):
        return {"account": account, "quote": quote, "realized": realized, "unrealized": "0", "fees": "0.00000001"}

    large = "1" + "0" * 35
    pnl = [row("a", "USD", large), row("b", "USD", large), row("c", "USD", large + ".1"), row("d", "BTC", "1")]
    ranked = [(each["asset"], each["rank"], each["account"]) for each in rank_accounts(["a", "b", "c"], pnl)]
    assert ranked[3:] == [("USD", 1, "c"), ("USD", 2, "a"), ("USD", 2, "b")]
