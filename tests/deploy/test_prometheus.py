"""A real Prometheus, with the project's settings, scrapes a loaded exchange that has a standby."""

import json
import math
import os
import re
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.deploy.manifests import run
from tests.support.outside import ROOT, tool
from tests.support.pairs import running_pair
from tests.support.waiting import freeze, wait_for
from tradex_client import MarketData
from tradex_client.connection_file import read_connection_file
from tradex_core.telemetry.catalog import TIMINGS

DEPLOY = ROOT / "deploy"
ROUNDS = 60
SYMBOLS = ("AAPL", "MSFT")
ONLY_IN_A_POD = "tradex_arbiter_reachable"  # which `make check-cluster` reads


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
        flags = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/tsdb"]
        self.targets = len(pages)
        self.log = folder / "prometheus.log"
        self.moment = {}  # when queries are evaluated, once that is fixed
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [tool("prometheus"), *flags, "--web.listen-address=127.0.0.1:0"], stderr=log
            )

    def wait_until_ready(self):
        def is_ready():
            assert self.process.poll() is None, self.log.read_text()
            return "Server is ready" in self.log.read_text() and "Listening on" in self.log.read_text()

        wait_for(is_ready, "Prometheus to start")
        self.address = re.search(r'Listening on".* address=(\S+)', self.log.read_text())[1]

    def ask(self, path, **parameters):
        return json.loads(get(f"http://{self.address}/api/v1/{path}?{urlencode(self.moment | parameters)}"))["data"]

    def values(self, query, **parameters):
        return [float(series["value"][1]) for series in self.ask("query", query=query, **parameters)["result"]]

    def wait_for_scrapes(self):
        """Returns a moment at which each service's latest scrape was new and good.

        A scrape that times out on a busy machine blanks its series from when it began. So the moment counts only once
        each service has a later scrape, and nothing before it can change.
        """
        since = time.time()

        def all_have(condition, **parameters):
            time.sleep(0.1)  # between two queries
            return self.values(f"count({condition})", **parameters) == [self.targets]

        def find_moment():
            moment = f"{time.time():.3f}"
            is_good = partial(all_have, f"timestamp(up) * up > {since}", time=moment)
            if not is_good():
                return None
            wait_for(partial(all_have, f"timestamp(up) > {moment}"), "later scrapes")
            return moment if is_good() else None

        return wait_for(find_moment, "Prometheus to scrape every service")


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    with running_pair(tmp_path_factory.mktemp("monitored")) as (primary, _):
        yield primary


@pytest.fixture(scope="module")
def pages(exchange):
    """Each service's /metrics."""
    return read_connection_file(exchange.directory.connection_file).metrics


@pytest.fixture(scope="module")
def prometheus(exchange, pages, tmp_path_factory):
    """It has scraped before and after the load."""
    server = Prometheus(tmp_path_factory.mktemp("prometheus"), pages)
    try:
        server.wait_until_ready()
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
            server.moment = {"time": server.wait_for_scrapes()}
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
    assert prometheus.values("tradex_primary + tradex_standby_connected + tradex_standby_in_sync") == [3]
    stages = prometheus.ask("query", query="sum by (stage) (tradex_latency_seconds_count) > 0")["result"]
    assert {series["metric"]["stage"] for series in stages} == {stage.name for stage in TIMINGS.values()}


def test_the_alerts_read_series_that_exist(prometheus):
    rules = [rule for group in prometheus.ask("rules")["groups"] for rule in group["rules"]]
    assert rules and all(rule["health"] != "err" for rule in rules)
    for rule in rules:
        selectors = re.findall(r"\b(?:tradex_\w+|process_\w+|up\b)(?:{.*?})?", rule["query"])
        assert selectors and all(map(prometheus.values, set(selectors) - {ONLY_IN_A_POD})), rule["name"]


def test_promtool_passes_each_services_metrics(pages):
    for page in pages.values():
        assert run(tool("promtool"), "check", "metrics", input=get(page)) == ""


def test_the_operations_page_lists_every_metric(pages):
    families = [family for page in pages.values() for family in text_string_to_metric_families(get(page))]
    exported = {family.name + "_total" * (family.type == "counter") for family in families}
    listed = re.findall(r"^\| `(tradex_\w+)", (ROOT / "docs/operations.md").read_text(), re.MULTILINE)
    assert set(listed) == {name for name in exported if name.startswith("tradex_")} | {ONLY_IN_A_POD}


def test_a_stuck_service_shows_as_a_backlog(exchange, pages):
    def unanswered():
        return next(one.value for one in samples(pages["gateway"]) if one.name == "tradex_unanswered_requests")

    oms = exchange.pids()["oms"]
    with exchange.client("alice") as alice, ThreadPoolExecutor(1) as pool:
        freeze(oms)
        try:
            threads = list(Path(f"/proc/{oms}/task").glob("*/status"))
            wait_for(lambda: all("(stopped)" in thread.read_text() for thread in threads), "the OMS to stand still")
            call = pool.submit(alice.cancel_all, "Rose")
            wait_for(lambda: unanswered() >= 1, "the backlog to show")
        finally:
            os.kill(oms, signal.SIGCONT)
        call.result()
        wait_for(lambda: unanswered() == 0, "the backlog to clear")
