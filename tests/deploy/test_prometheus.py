"""A real Prometheus, with the project's settings, scrapes a loaded exchange."""

import json
import math
import os
import re
import signal
import socket
import subprocess
import time
from pathlib import Path
from urllib.error import URLError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.deploy.manifests import run
from tests.support.live import LiveExchange
from tests.support.outside import ROOT, tool
from tests.support.waiting import wait_for
from tradex_client import MarketData
from tradex_client.connection_file import read_connection_file
from tradex_core.telemetry.catalog import TIMINGS

DEPLOY = ROOT / "deploy"
ROUNDS = 60
SYMBOLS = ("AAPL", "MSFT")


def get(url):
    with build_opener(ProxyHandler({})).open(url, timeout=30) as answer:
        return answer.read().decode()


class Prometheus:
    def __init__(self, folder, pages):
        config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
        for target in config["scrape_configs"][0]["static_configs"]:
            target["targets"] = [pages[target["labels"]["container"]].split("/")[2]]
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.address = f"127.0.0.1:{free.getsockname()[1]}"
        flags = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/tsdb"]
        self.process = subprocess.Popen([tool("prometheus"), *flags, f"--web.listen-address={self.address}"])

    def ask(self, path, **parameters):
        return json.loads(get(f"http://{self.address}/api/v1/{path}?{urlencode(parameters)}"))["data"]

    def values(self, query):
        return [float(series["value"][1]) for series in self.ask("query", query=query)["result"]]

    def wait_for_scrapes(self):
        """Until every service has been scraped anew."""
        query = f"min(timestamp(up) * up) > {time.time()} and count(up) == count(process_start_time_seconds)"

        def is_scraped():
            assert self.process.poll() is None
            time.sleep(0.1)
            try:
                return self.values(query) and self.values("count(up)") == [9]
            except URLError:  # not listening yet
                return False

        wait_for(is_scraped, "Prometheus to scrape every service")


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    with LiveExchange(tmp_path_factory.mktemp("monitored")) as exchange:
        yield exchange


@pytest.fixture(scope="module")
def pages(exchange):
    """Each service's /metrics."""
    return read_connection_file(exchange.directory.connection_file).metrics


@pytest.fixture(scope="module")
def prometheus(exchange, pages, tmp_path_factory):
    """It has scraped before and after the load."""
    server = Prometheus(tmp_path_factory.mktemp("prometheus"), pages)
    try:
        with (
            MarketData.from_file(exchange.directory.connection_file, list(SYMBOLS)) as market,
            exchange.client("alice") as alice,
            exchange.client("bob") as bob,
        ):
            server.wait_for_scrapes()
            for _ in range(ROUNDS):
                for symbol in SYMBOLS:
                    alice.sell(symbol, 10, "200")
                    bob.buy(symbol, 10, "200")
                bob.buy("AAPL", 10, "0.001")
            market.catch_up()
            assert len(market.recent_trades("AAPL", 10)) == 10
            server.wait_for_scrapes()
        yield server
    finally:
        server.process.kill()
        server.process.wait()


def samples(page):
    families = text_string_to_metric_families(get(page))
    return [sample for family in families for sample in family.samples]


@pytest.mark.parametrize("dashboard", sorted(path.name for path in (DEPLOY / "grafana/dashboards").iterdir()))
def test_every_dashboard_query_returns_data(prometheus, dashboard):
    board = json.loads((DEPLOY / "grafana/dashboards" / dashboard).read_text())
    selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", board["templating"]["list"][1]["query"]).groups()
    (chosen,) = prometheus.ask(f"label/{label}/values", **{"match[]": selector})
    targets = [target for panel in board["panels"] for target in panel.get("targets", [])]
    assert len(targets) > 30
    for target in targets:
        query = target["expr"].replace("$exchange", chosen).replace("$__rate_interval", "5m")
        result = prometheus.ask("query", query=query)["result"]
        assert result and all(math.isfinite(float(series["value"][1])) for series in result), query
        assert all(set(re.findall(r"{{(\w+)}}", target["legendFormat"])) <= one["metric"].keys() for one in result)


def test_the_counts_are_those_of_the_load(prometheus):
    assert prometheus.values("tradex_orders_total") == [5 * ROUNDS]
    assert prometheus.values("tradex_trades_total") == [2 * ROUNDS]
    assert prometheus.values('tradex_rejections_total{reason="invalid_price"}') == [ROUNDS]
    assert prometheus.values("sum(tradex_rejections_total)") == [ROUNDS]
    assert prometheus.values('tradex_symbols{phase="open"}') == [11]
    assert prometheus.values("tradex_unanswered_requests + on () sum(tradex_unsynced_records)") == [0]
    stages = prometheus.ask("query", query="sum by (stage) (tradex_latency_seconds_count) > 0")["result"]
    assert {series["metric"]["stage"] for series in stages} == {stage.name for stage in TIMINGS.values()}


def test_the_alerts_read_series_that_exist(prometheus):
    rules = [rule for group in prometheus.ask("rules")["groups"] for rule in group["rules"]]
    assert rules and all(rule["health"] != "err" for rule in rules)
    for rule in rules:
        selectors = re.findall(r"\b(?:tradex_\w+|process_\w+|up\b)(?:{.*?})?", rule["query"])
        assert selectors and all(prometheus.values(selector) for selector in selectors), rule["name"]


def test_promtool_passes_each_services_metrics(pages):
    for page in pages.values():
        assert run(tool("promtool"), "check", "metrics", input=get(page)) == ""


def test_the_operations_page_lists_every_metric(pages):
    families = [family for page in pages.values() for family in text_string_to_metric_families(get(page))]
    exported = {family.name + "_total" * (family.type == "counter") for family in families}
    listed = re.findall(r"^\| `(tradex_\w+)", (ROOT / "docs/operations.md").read_text(), re.MULTILINE)
    assert set(listed) == {name for name in exported if name.startswith("tradex_")}


def test_a_stuck_service_shows_as_a_backlog(exchange, pages):
    def unanswered():
        return next(one.value for one in samples(pages["gateway"]) if one.name == "tradex_unanswered_requests")

    oms = exchange.pids()["oms"]
    with exchange.client("alice") as alice:
        alice.timeout = 0.05
        os.kill(oms, signal.SIGSTOP)
        try:
            threads = list(Path(f"/proc/{oms}/task").glob("*/status"))
            wait_for(lambda: all("(stopped)" in thread.read_text() for thread in threads), "the OMS to stand still")
            with pytest.raises(TimeoutError):
                alice.cancel_all("Rose")
            wait_for(lambda: unanswered() >= 1, "the backlog to show")
        finally:
            os.kill(oms, signal.SIGCONT)
        wait_for(lambda: unanswered() == 0, "the backlog to clear")
