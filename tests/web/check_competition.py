"""docs/competition.md, with its commands as they are printed and the operator and one team in Chromium.

`make check-web` runs it.
"""

import contextlib
import csv
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.control.doors import operator_of
from tests.support.live import LiveExchange
from tests.support.outside import ROOT
from tests.web.test_browser import LAPTOP, PHONE, browser, enter_key, errors, expect, send_order  # noqa: F401
from tests.web.visitors import MARKUP, Visitor

TUTORIAL = (ROOT / "docs" / "competition.md").read_text()
START, PREPARE, FINISH = re.findall(r"```sh\n(.*?)```", TUTORIAL, re.DOTALL)
[TEAMS] = re.findall(r"```csv\n(.*?)```", TUTORIAL, re.DOTALL)
[RANKING] = re.findall(r"```text\n(.*?)```", TUTORIAL, re.DOTALL)


@pytest.fixture
def contest(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "contest").symlink_to("data")  # where a LiveExchange keeps it
    monkeypatch.chdir(tmp_path)
    assert shlex.split(START)[:4] == ["tradex", "up", "--data", "contest"]
    with LiveExchange(tmp_path, *shlex.split(START)[4:], groups=1) as exchange:
        yield exchange
        assert "Traceback" not in exchange.log


@pytest.fixture
def open_window(browser, errors):  # noqa: F811
    """Each in a window of its own, since a tab behind another is drawn only once a second."""
    with contextlib.ExitStack() as windows:

        def open_window(url):
            page = windows.enter_context(browser.new_context(viewport=LAPTOP)).new_page()
            page.on("console", lambda message: message.type == "error" and errors.append(message.text))
            page.on("pageerror", lambda error: errors.append(str(error)))
            page.goto(url)
            return page

        yield open_window


def shell(commands):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = PREPARE.splitlines()[0] + "\n" + commands
    result = subprocess.run(["sh", "-ec", script], capture_output=True, text=True, env=os.environ | {"PATH": path})
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def cells(page, table, name):
    return page.locator(f"{table} tr", has_text=name).locator("td")


def answer(page, choice):
    page.locator("dialog.confirm").get_by_role("button", name=choice).click()


def test_the_competition(contest, open_window, expect, errors):  # noqa: F811
    assert (ROOT / "examples" / "competition" / "teams.csv").read_text() == TEAMS
    shell(PREPARE)
    keys = dict(csv.reader(Path("contest/teams.keys.csv").read_text().splitlines()))
    url = contest.endpoints["web"]
    green, blue = (Visitor(url, keys[team]) for team in ("green", "blue"))
    red = open_window(url)
    red.click("#sign-in")
    enter_key(red, keys["red"])
    expect(red.locator("#order-available")).to_have_text("100,000.00 USD")
    operator = open_window(f"{url}/operator")
    operator.get_by_label("Operator's key").fill(keys["red"])
    operator.keyboard.press("Enter")
    expect(operator.locator("#gate .result")).to_have_text("Key refused")
    expect(operator.locator("#operator")).to_be_hidden()
    operator.get_by_label("Operator's key").fill(operator_of(contest).key)
    operator.keyboard.press("Enter")

    send_order(red, quantity="100", price="100.00")
    expect(cells(red, "#balances", "USD")).to_have_text(["USD", "100,000.00", "89,990.00"])
    blue.order("sell", "ACME", 150, "100.00")
    expect(red.locator("#auction")).to_have_text("Auction: 100 would trade at 100.00, with 50 left to sell")
    operator.get_by_role("button", name="Open all").click()
    answer(operator, "Open")
    expect(red.locator("#phase")).to_have_text("open")
    assert green.order("buy", "ACME", 50, "market")["status"] == "filled"
    green.order("buy", "ACME", 100, "104.00")
    expect(red.locator("#positions td")).to_have_text(["ACME", "100", "10,000.00", "at 100.00", "0.00", "Close"])
    red.get_by_role("button", name="Close the position in ACME").click()
    answer(red, "Sell 100")
    expect(red.locator("#total-profit")).to_have_text("Profit +379.60 USD")
    expect(red.locator("#day-figures b")).to_have_text(["104.00", "100.00", "250"])
    profit = ["ACME", "0", "\N{EN DASH}", "+400.00", "0.00", "20.40", "+379.60", "USD"]
    expect(red.locator("#profit td")).to_have_text(profit)
    expect(red.locator("#fills td:nth-child(8)")).to_have_text(["10.40", "10.00"])
    operator.get_by_label("Funded only").check()
    expect(operator.locator("#ranking td:nth-child(-n+3)")).to_have_text(
        ["1", "red", "+379.60", "2", "green", "+195.00", "3", "blue", "-610.00"]
    )
    expect(operator.locator("#services .badge.good")).to_contain_text(["gateway", "oms", "web"])
    expect(operator.locator("#services table")).to_contain_text("request to report")
    expect(operator.locator("#totals")).to_contain_text("35.40 USD")

    check_far_prices_and_history(red, expect)
    check_the_operator_s_actions(operator, red, Visitor(url, keys["red"]), expect)
    assert shell(FINISH).endswith(RANKING)
    for page in (red, operator):
        page.set_viewport_size(PHONE)
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    operator.click("#sign-out")
    operator.reload()
    expect(operator.locator("#gate")).to_be_visible()
    errors[:] = [error for error in errors if not re.search("status of 40[01]", error)]  # the refusals above


def check_far_prices_and_history(page, expect):  # noqa: F811
    warning = "10.40 is 90% below the last price of 104.00"
    send_order(page, quantity="10", price="10.40")
    expect(page.locator("dialog.confirm")).to_contain_text(warning)
    page.keyboard.press("Enter")  # a second press by mistake goes back
    expect(page.locator("dialog.confirm")).to_have_count(0)
    expect(page.locator("#ticket-warning")).to_have_text(warning)
    send_order(page, quantity="201", price="120")
    answer(page, "Send it anyway")
    expect(page.locator("#history .ending:is(td)")).to_have_text(
        ["Rejected: Risk limit: max_quantity", "Filled", "Filled"]
    )
    expect(page.locator("#history tbody tr").last.locator("td").nth(6)).to_have_text("100.00")


def check_the_operator_s_actions(page, trader, red, expect):  # noqa: F811
    red.order("buy", "ACME", 10, "99.00", client_order_id=MARKUP)
    page.locator("#markets tbody").get_by_role("button", name="Halt").click()
    expect(trader.locator("#phase")).to_have_text("halted")
    page.locator("#accounts [data-key=red]").get_by_role("button", name="Details").click()
    details = page.locator("#account-dialog")
    expect(details.locator("#account-orders td").last).to_have_text(MARKUP)
    expect(cells(page, "#account-balances", "USD")).to_have_text(["USD", "100,379.60", "990.99", "99,388.61"])

    for kind, amount in [("withdraw", "100,000"), ("deposit", "1,010")]:
        if kind == "withdraw":
            details.get_by_role("button", name="Deposit").click()
        page.select_option("#transfer-dialog [name=kind]", kind)
        page.get_by_label("Amount").fill(amount)
        page.get_by_role("button", name="Continue").click()
        answer(page, kind)
        if kind == "withdraw":
            expect(page.locator("#transfer-dialog .result")).to_contain_text("Insufficient funds")
    expect(cells(trader, "#balances", "USD").nth(1)).to_have_text("101,389.60")

    for choice, open_orders in [("Back", 1), ("Kill", 0)]:
        details.get_by_role("button", name="Kill").click()
        expect(page.locator("dialog.confirm")).to_contain_text("It has 1 open order")
        answer(page, choice)
        expect(details.locator("#account-orders tbody tr")).to_have_count(open_orders)
    details.get_by_role("button", name="Revive").click()
    expect(page.locator("#accounts [data-key=red] td").nth(1)).to_have_text("Funded")
    details.get_by_role("button", name="Close").click()
