"""Both pages in headless Chromium. Any console error or uncaught exception fails the test that caused it."""

import re

import pytest

from tests.support.outside import ROOT, package, tool
from tests.web.visitors import HEADER, MARKUP, crossing_orders, serving

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 375, "height": 740}


@pytest.fixture(scope="module")
def expect():
    expect = package("playwright.sync_api").expect
    expect.set_options(timeout=30_000)
    return expect


@pytest.fixture(scope="module")
def browser():
    chromium = tool("chromium")
    with package("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def errors():
    found = []
    yield found
    assert found == []


@pytest.fixture
def page(browser, errors):
    with browser.new_context(viewport=LAPTOP) as context:
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        yield page


@pytest.fixture
def trading(page, expect, exchange, url, alice, symbol):
    """The Trade page of `symbol`, signed in as alice."""
    page.goto(f"{url}/?symbol={symbol}")
    page.click("#sign-in")
    enter_key(page, exchange.keys["alice"])
    expect(page.locator("#submit")).to_have_text(f"Buy 10 {symbol}")
    return page


def enter_key(page, key):
    page.get_by_label("Account key").fill(key)
    page.keyboard.press("Enter")


def send_order(page, **fields):
    for name, value in fields.items():
        if name in ("type", "tif", "self_trade"):
            page.select_option(f"#ticket [name={name}]", value)
        else:
            page.fill(f"#ticket [name={name}]", value)
    page.click("#submit")


def choose_file(page, folder, content):
    (folder / "orders.csv").write_bytes(content)
    page.set_input_files("#order-file", folder / "orders.csv")


def test_place_amend_and_cancel(trading, expect, alice, symbol):
    page, result, orders = trading, trading.locator("#ticket-result"), trading.locator("#orders tbody tr")
    send_order(page, quantity="100", price="12.305")
    expect(result).to_have_text("Rejected: Invalid price")
    send_order(page, price="12.30")
    expect(result).to_have_text(f"Open: buy 100 {symbol} at 12.30")
    expect(page.locator("#bids .mine span")).to_have_text(["12.30", "100", "100"])

    orders.get_by_text("Amend").click()
    page.fill("#amend-dialog [name=quantity]", "0.5")
    page.keyboard.press("Enter")
    expect(page.locator("#amend-dialog .result")).to_have_text("Rejected: Invalid size")
    page.fill("#amend-dialog [name=quantity]", "1500")
    page.fill("#amend-dialog [name=price]", "12.40")
    page.keyboard.press("Enter")
    expect(page.locator("#bids span")).to_have_text(["12.40", "1,500", "1,500"])
    expect(orders).to_contain_text("12.40")

    orders.get_by_text("Cancel").click()
    expect(orders).to_have_count(0)
    expect(page.locator("#bids button")).to_have_count(0)
    assert alice.get("/api/orders").json["total"] == 0


def test_every_order_type(trading, expect, bob, symbol):
    page, result = trading, trading.locator("#ticket-result")
    bob.sell(symbol, 25, "10.00")
    for fields, outcome in [
        ({"type": "market"}, f"Filled. Bought 10 {symbol} at 10.00."),
        ({"type": "stop", "stop_price": "11"}, "once it trades at 11.00"),
        ({"type": "stop_limit", "stop_price": "12", "price": "13"}, "once it trades at 12.00"),
        ({"type": "limit", "price": "9", "quantity": "20", "display_quantity": "5", "tif": "day"}, "Open: buy 20"),
        ({"price": "10", "tif": "fok"}, "Cancelled: FOK not filled"),
        ({"tif": "ioc"}, f"Bought 15 {symbol} at 10.00. Cancelled: IOC remainder"),
    ]:
        send_order(page, **fields)
        expect(result).to_contain_text(outcome)
    types = ["Limit · shows 5 · DAY", "Stop limit at 12.00 · GTC", "Stop at 11.00 · GTC"]
    expect(page.locator("#orders td:nth-child(4)")).to_have_text(types)

    bob.sell(symbol, 1, "10.00")
    page.select_option("[name=tif]", "gtc")
    page.check("[name=post_only]")
    send_order(page)
    expect(result).to_have_text("Rejected: Post-only order would trade")
    page.click("#cancel-all")
    expect(page.locator("#orders .empty")).to_have_text("No open orders")


def test_another_account_s_trades_arrive_and_outlast_a_reload(trading, expect, alice, bob, symbol):
    page = trading
    alice.order("buy", symbol, 50, "20.00")
    bob.sell(symbol, 20, "20.00")
    expect(page.locator("#toasts")).to_have_text(f"Bought 20 {symbol} at 20.00")
    bob.sell(symbol, 5, "21.00")
    bob.buy(symbol, 5, "21.00")
    for _ in range(2):
        expect(page.locator("#tape td:nth-child(-n+2)")).to_have_text(["21.00 ▲", "5", "20.00 ▼", "20"])
        expect(page.locator("#change")).to_have_text("+1.00 (+5.00%)")
        expect(page.locator(".instrument[aria-pressed=true] span")).to_have_text([symbol, "21.00", "+5.00%"])
        expect(page.locator("#legend")).to_contain_text("C21.00")
        expect(page.locator("#positions tr", has_text=symbol).locator("td")).to_have_text([symbol, "20", "420.00"])
        page.click("#show-fills")
        expect(page.locator("#fills tbody tr").first).to_contain_text("Maker")
        expect(page.locator("#latency")).to_contain_text(re.compile(r"p50\d.*p99\d"))
        page.reload()


def test_the_ladder_fills_the_ticket_by_mouse_and_by_keyboard(trading, expect, bob, symbol):
    page = trading
    for price in ("30.00", "30.05"):
        bob.sell(symbol, 4, price)
    bob.buy(symbol, 6, "29.00")
    page.locator("#bids button").click()
    expect(page.locator("#submit")).to_have_text(f"Sell 6 {symbol}")
    expect(page.locator("#ticket [name=price]")).to_have_value("29.00")

    page.locator("#bids button").focus()
    for key in ("ArrowUp", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#submit")).to_have_text(f"Buy 8 {symbol}")
    for key in ("s", "3", "Tab", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#ticket-result")).to_have_text(f"Open: sell 3 {symbol} at 30.06")
    page.keyboard.type("/btc\n")
    expect(page.locator("#submit")).to_have_text("Sell 0.01 BTC/USD")


def test_markup_in_a_client_order_id_stays_text(trading, expect, bob, symbol, tmp_path):
    page = trading
    page.click("#ticket summary")
    send_order(page, price="1.00", client_order_id=MARKUP)
    expect(page.locator("#orders").get_by_text(MARKUP, exact=True)).to_be_visible()
    bob.sell(symbol, 1, "1.00")
    page.click("#show-fills")
    expect(page.locator("#fills").get_by_text(MARKUP, exact=True)).to_be_visible()

    page.click("nav >> text=Files")
    choose_file(page, tmp_path, HEADER + f"{MARKUP},{MARKUP},1,10,1\n".encode())
    expect(page.locator("#preview td").nth(1)).to_have_text(MARKUP)
    page.click("#run")
    expect(page.locator("#grid [role=cell]").nth(2)).to_have_text(MARKUP)
    expect(page.locator("#warnings")).to_contain_text("<img")
    expect(page.locator("main img")).to_have_count(0)


@pytest.mark.parametrize("service", ["gateway", "feed", "web"])
def test_the_page_survives_a_restart(trading, expect, exchange, bob, symbol, service, errors):
    page = trading
    send_order(page, price="5.00")
    expect(page.locator("#bids span")).to_have_text(["5.00", "10", "10"])
    exchange.kill(service)
    bob.sell(symbol, 4, "5.00")
    expect(page.locator("#order-position")).to_have_text("4")
    send_order(page, price="5.00")
    expect(page.locator("#bids span")).to_have_text(["5.00", "16", "16"])
    expect(page.locator("#orders tbody tr")).to_have_count(2)
    expect(page.locator("#tape tbody tr")).to_have_count(1)
    expect(page.locator("#connection")).to_have_text("Live")
    if service == "web":  # the browser itself reports each attempt to connect meanwhile
        errors[:] = [error for error in errors if not error.startswith("WebSocket connection to")]


def test_the_operator_s_actions_show(page, expect, exchange, url, bob):
    page.goto(url)
    page.click("#sign-in")
    enter_key(page, re.search(r"\b[A-Za-z0-9]{16}\b", exchange.tradex("ctl", "add-account", "carol"))[0])
    exchange.tradex("ctl", "add-instrument", "LATE")
    page.get_by_role("button", name="LATE").click()
    exchange.tradex("ctl", "auction", "LATE")
    bob.sell("LATE", 10, "3.00")
    expect(page.locator("#phase")).to_have_text("auction")
    send_order(page, price="3.00")
    expect(page.locator("#spread")).to_have_text("3.00Indicative")
    exchange.tradex("ctl", "revoke-key", "carol")
    expect(page.locator("#toasts")).to_have_text("Signed out: The account's key was changed")
    expect(page.locator("#orders tbody tr")).to_have_count(0)


def test_signing_in_and_out(page, expect, exchange, url):
    with serving(exchange, demo=True) as demo:
        page.goto(demo)
        page.click("#quick-sign-in")
        expect(page.locator("#account-name")).to_have_text("alice")
        page.click("#sign-out")
        page.reload()
        expect(page.locator("#submit")).to_have_text("Start trading as alice")
        page.click("#sign-in")
        enter_key(page, "WrongKeyWrongKey")  # whose refusal comes after the next click
        page.get_by_text("Trade as bob").click()
        expect(page.locator("#account-name")).to_have_text("bob")
        send_order(page, price="0")
        expect(page.locator("#ticket-result")).to_have_text("Rejected: Invalid price")
        page.goto(url)
    page.get_by_text("Sign in to trade").click()
    enter_key(page, "WrongKeyWrongKey")
    expect(page.locator("#sign-in-dialog .result")).to_have_text("Key refused")
    enter_key(page, exchange.keys["bob"])
    expect(page.locator("#account-name")).to_have_text("bob")


def test_upload_a_sample_and_download_its_report(page, expect, url):
    page.goto(f"{url}/files")
    page.set_input_files("#order-file", ROOT / "examples" / "files" / "orders.csv")
    expect(page.locator("#preview tbody tr").first.locator("td")).to_have_text(
        ["2", "s1", "Rose", "sell", "200", "12.50"]
    )
    page.click("#run")
    expect(page.locator("#statuses button")).to_have_text(["All 17", "New 7", "Fill 6", "PFill 4", "Reject 0"])
    expect(page.locator(".bar")).to_have_count(5)
    with page.expect_download() as started:
        page.click("#download")
    lines = started.value.path().read_text().splitlines()
    assert (started.value.suggested_filename, len(lines)) == ("execution_rep.csv", 18)
    assert lines[1].startswith("ord1,s1,Rose,2,New,200,12.50,")

    page.get_by_text("a sample").click()
    page.click("#run")
    colours = {"New": (106, 169, 255), "Fill": (62, 207, 154), "PFill": (233, 197, 90), "Reject": (244, 112, 122)}
    for word, colour in colours.items():
        expect(page.locator("#grid").get_by_text(word, exact=True).first).to_have_css("color", f"rgb{colour}")


def test_reading_options_change_the_preview(page, expect, url, tmp_path):
    page.goto(f"{url}/files")
    choose_file(page, tmp_path, HEADER + "Юг,Rose,1,10,1\n".encode("cp1251"))
    page.get_by_text("Reading options").click()
    page.get_by_label("Encoding").fill("cp1251")
    page.keyboard.press("Enter")
    expect(page.locator("#preview td").nth(1)).to_have_text("Юг")


def test_a_file_that_is_dropped_on_the_trade_page_and_needs_a_key(page, expect, exchange):
    with serving(exchange, web_hosts=["trade.example"], web_upload_bytes=2048) as url:
        page.goto(url)
        expect(page.locator("#connection")).to_have_text("Live")
        drop = """(text) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], "dropped.csv"));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
        }"""
        page.evaluate(drop, crossing_orders(3).decode())
        enter_key(page, exchange.keys["bob"])
        expect(page.locator("#preview-note")).to_have_text("3 rows, as TradeX reads them")
        page.evaluate(drop, "x" * 4096)
        expect(page.locator("#file-result")).to_have_text("dropped.csv has 4 KiB, and the limit is 2 KiB")
        page.goto("about:blank")


@pytest.mark.parametrize("orders", [100_000, 240_000], ids=["long", "taller than an element may be"])
def test_a_long_report_keeps_few_rows_in_the_document(page, expect, url, orders, tmp_path):
    page.goto(f"{url}/files")
    choose_file(page, tmp_path, crossing_orders(orders) + b"last,Rose,1,15,1\n")
    page.click("#run")
    rows = page.locator("#grid .rows .row")
    expect(rows.first).to_contain_text("ord1")
    page.keyboard.press("End")
    expect(rows.last).to_contain_text(f"{orders * 3 // 2 + 1:,}ord{orders + 1}last")
    expect(rows.last).to_be_in_viewport(ratio=0.9)
    assert rows.count() < 60
    page.click("#statuses [data-status=Reject]")
    expect(rows).to_have_text([re.compile("last.*Invalid size")])


def test_both_pages_fit_a_phone(trading, expect):
    page, overflow = trading, "document.documentElement.scrollWidth - innerWidth"
    page.set_viewport_size(PHONE)
    send_order(page, price="1234.50", quantity="1000000000")
    expect(page.locator("#bids button")).to_contain_text("1,234.50")
    cancel = page.locator("#orders").get_by_text("Cancel").bounding_box()
    assert cancel["x"] + cancel["width"] <= PHONE["width"]
    assert page.evaluate(overflow) == 0
    page.click("nav >> text=Files")
    page.get_by_text("a sample").click()
    page.click("#run")
    expect(page.locator("#grid .badge").first).to_be_in_viewport(ratio=1)
    assert page.evaluate(overflow) == 0


def test_numbers_are_read_as_the_page_prints_them_or_asked_about(page, url):
    cases = {  # by text and step: the value, or what is offered
        ("1,000", "1"): "1000",
        ("1,410.50", "0.01"): "1410.50",
        ("1,000,000", "0.001"): "1000000",
        ("1.000", "0.001"): "1.000",
        ("0.500", "0.01"): "0.500",
        ("1000.000", "1"): "1000.000",
        ("1.000", "1"): ["1", "1000"],
        ("10.000", "1"): ["10", "10000"],
        ("1.410", "0.01"): ["1.41", "1410"],
        ("1.234", "1"): ["1234"],
        ("1,250", "0.001"): ["1.250", "1250"],
        ("99,50", "0.01"): ["99.50"],
        ("0,500", "0.001"): ["0.500"],
        (",5", "0.01"): ["0.5"],
        ("1.410,50", "0.01"): ["1410.50"],
        ("1.000.000", "1"): ["1000000"],
        ("1 000", "1"): ["1000"],
        ("1'410.5", "0.01"): ["1410.5"],
        **{(text, "1"): [] for text in ("", "1,0,0", "1.000.5", "market", "1k")},
    }
    page.goto(url)
    read = """async (cases) => {
        const { readNumber } = await import("/static/js/trade/numbers.js");
        return cases.map((each) => readNumber(...each)).map(({ value, choices }) => value ?? choices);
    }"""
    assert dict(zip(cases, page.evaluate(read, [list(case) for case in cases]), strict=True)) == cases


def test_the_ticket_and_the_amend_form_show_what_they_will_send(trading, expect, alice, symbol):
    page, reading, result = trading, trading.locator("#ticket-reading"), trading.locator("#ticket-result")
    send_order(page, quantity="1.000", price="99.50")
    expect(reading).to_have_text("Quantity “1.000”: do you mean 1 or 1,000?")
    expect(result).to_have_text("Not sent: a number is unclear")
    send_order(page, quantity="1,000", price="99,50")
    reading.get_by_role("button", name="99.50").click()
    expect(reading).to_have_text("Buy 1,000 at 99.50")
    page.press("#ticket [name=quantity]", "ArrowUp")
    page.keyboard.press("Enter")
    expect(result).to_have_text(f"Open: buy 1,001 {symbol} at 99.50")
    send_order(page, type="stop", stop_price=" ")
    expect(result).to_have_text("Not sent: a number is unclear")

    page.locator("#orders").get_by_text("Amend").click()
    page.fill("#amend-dialog [name=price]", "1,410")
    page.fill("#amend-dialog [name=quantity]", "2.000")
    page.keyboard.press("Enter")
    expect(page.locator("#amend-dialog .result")).to_have_text("Not sent: a number is unclear")
    page.locator("#amend-dialog").get_by_role("button", name="2,000").click()
    expect(page.locator("#amend-dialog .reading")).to_have_text("Change quantity to 2,000, price to 1,410")
    page.keyboard.press("Enter")
    expect(page.locator("#bids span")).to_have_text(["1,410.00", "2,000", "2,000"])
    assert alice.get(f"/api/orders?symbol={symbol}&status=all").json["total"] == 1


def test_an_order_whose_answer_is_lost_is_placed_once(trading, expect, alice, symbol, errors):
    page, result = trading, trading.locator("#ticket-result")

    def lose_answer(route):
        route.fetch()
        route.abort()

    page.route("**/api/orders", lose_answer, times=1)
    send_order(page, price="5.00")
    expect(result).to_have_text(f"Open: buy 10 {symbol} at 5.00")
    assert alice.get("/api/orders").json["total"] == 1

    def lose_answer_for_good(route):
        page.evaluate("() => { const later = Date.now() + 9000; Date.now = () => later; }")
        lose_answer(route)

    page.route("**/api/orders", lose_answer_for_good, times=1)
    send_order(page)
    expect(result).to_contain_text("Send it again unchanged")
    send_order(page)
    expect(result).to_contain_text("The earlier order, placed once: Open")
    assert alice.get("/api/orders").json["total"] == 2
    send_order(page)
    expect(page.locator("#orders tbody tr")).to_have_count(3)
    errors[:] = [error for error in errors if "ERR_FAILED" not in error]


def test_the_change_counts_from_ltp_and_an_auction_s_fill_says_so(trading, expect, exchange, alice, bob):
    page = trading
    exchange.tradex("ctl", "add-instrument", "PRICED", "--ltp", "50")
    page.get_by_role("button", name="PRICED").click()
    for price in ("49.97", "49.98"):
        alice.order("buy", "PRICED", 1, price)
        bob.sell("PRICED", 1, price)
    expect(page.locator("#change")).to_have_text("-0.02 (-0.04%)")
    expect(page.locator("#change")).to_have_class("down")

    exchange.tradex("ctl", "auction", "PRICED")
    alice.order("buy", "PRICED", 10, "51.00")
    bob.sell("PRICED", 7, "51.00")
    bob.sell("PRICED", 2, "51.00", stop_price="51.00")  # which trades at the auction's price and instant
    exchange.tradex("ctl", "open", "PRICED")
    alice.order("sell", "PRICED", 1, "51.00", self_trade="allow")
    page.click("#show-fills")
    labels = page.locator("#fills tr", has_text="PRICED").locator("td:nth-child(7)")
    expect(labels).to_have_text(["Maker", "Taker", "Maker", "Auction", "Maker", "Maker"])


def test_a_link_to_a_symbol_that_is_not_listed_says_what_it_shows_instead(page, expect, url):
    page.goto(f"{url}/?symbol=NOTHING")
    expect(page.locator("#toasts")).to_have_text("NOTHING is not listed, so this is BTC/USD")
