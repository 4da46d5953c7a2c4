"""A pod that trades through the Services, and the check of what it heard against the tape and the journals."""

import csv
import itertools
import json
import shutil
import sys
import time
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

from tests.cluster.cluster import PATIENCE_S, REGISTRY, TAGS, WORK
from tests.support.outside import package, shared
from tests.support.waiting import wait_for

PROGRAMS = ("client", "market", "fix", "hour")
NAMESPACE = "default"
RESTING_AT_THE_END = 380


class Traders:
    def __init__(self, deployment, pauses):
        self.deployment = deployment
        self.cluster = deployment.cluster
        self.pauses = pauses
        self.name = f"traders-of-{deployment.namespace}"
        self.folder = deployment.folder / "traders"

    def start(self, *, node, exchanges=("tradex",), feeds=(), control="tradex-0"):
        """The first exchange lists AAPL and AMZN. `control` is its pod, which adds the FIX session's account."""
        self.cluster.have_nodes(node)
        self.folder.mkdir()
        self.folder.chmod(0o777)
        shutil.copy(Path(__file__).with_name("in_pod.py"), self.folder)
        shutil.copy(shared("data/nasdaq/orders.csv"), self.folder)
        shutil.copy(Path(sys.prefix, "share/quickfix/FIX44.xml"), self.folder)
        plan = {
            "exchanges": list(map(self.deployment.host, exchanges)),
            "feeds": list(map(self.deployment.host, feeds or exchanges)),
            "alice": self.deployment.keys["alice"],
            "bob": json.loads(self.deployment.tradex(control, "ctl", "add-account", "bob", "--json"))["key"],
        }
        (self.folder / "plan.json").write_text(json.dumps(plan))
        self.cluster.kubectl("create", "--filename=-", input=json.dumps(self.manifest(node)))
        self.wait_for_progress()

    def manifest(self, node):
        folders = {"shared": self.folder, "packages": Path(package("quickfix").__file__).parent}
        common = {
            "image": f"{REGISTRY}/tradex:{TAGS[0]}",
            "volumeMounts": [{"name": name, "mountPath": f"/{name}", "readOnly": name != "shared"} for name in folders],
        }
        command = "python3 /shared/in_pod.py $0 >/shared/$0.log 2>&1 || touch /shared/$0.failed"
        return {
            "apiVersion": "v1",
            "kind": "Pod",
            "metadata": {"name": self.name, "namespace": NAMESPACE, "labels": {"tradex-client": "true"}},
            "spec": {
                "nodeName": f"node{node}",
                "restartPolicy": "Never",
                "terminationGracePeriodSeconds": 1,
                "containers": [{"name": name, "command": ["sh", "-c", command, name], **common} for name in PROGRAMS],
                "volumes": [{"name": name, "hostPath": {"path": str(path)}} for name, path in folders.items()],
            },
        }

    def remove(self):
        self.cluster.kubectl("delete", "pod", self.name, "--ignore-not-found", "--wait=false")
        for log in self.folder.glob("**/*.log"):
            shutil.copy(log, WORK / "logs" / f"{self.name}-{log.name}")

    def beats(self, name):
        path = self.folder / f"{name}.beats"
        return list(map(float, path.read_text().split("\n")[:-1])) if path.exists() else []

    def wait(self, condition, what):
        def holds():
            for failed in self.folder.glob("*.failed"):
                raise AssertionError(f"{failed.stem} failed:\n{failed.with_suffix('.log').read_text()[-3000:]}")
            return condition() or time.sleep(0.1)

        wait_for(holds, what, timeout=PATIENCE_S)

    def wait_for_progress(self, turns=10):
        for name, count in {name: len(self.beats(name)) + turns for name in PROGRAMS}.items():
            self.wait(lambda name=name, count=count: len(self.beats(name)) >= count, f"{name} to make progress")

    @contextmanager
    def timing(self, failure, limit_s=None):
        """Notes each program's longest pause, from now until all make progress after the block."""
        began = time.monotonic()  # the nodes share this clock
        yield
        self.wait_for_progress()
        longest = {
            name: max(after - before for before, after in itertools.pairwise(self.beats(name)) if after > began)
            for name in PROGRAMS
        }
        self.pauses.append((failure, limit_s, longest))

    def stop(self, name, until="json"):
        (self.folder / f"{name}.stop").touch()
        self.wait((self.folder / f"{name}.{until}").exists, f"{name} to finish")

    def finish(self):
        """Sends the rest of the hour. Each program ends after all that could cause it to hear something."""
        self.stop("hour")
        self.stop("fix", until="quiet")
        for name in ("client", "fix", "market"):
            self.stop(name)
        return {name: json.loads((self.folder / f"{name}.json").read_text()) for name in PROGRAMS}

    def finish_and_check(self, *primaries):
        """`primaries` has a pod for each shard. Returns the trades of the first."""
        heard = self.finish()
        trades = self.deployment.export(primaries[0], "trades")
        trail = [row for pod in primaries for row in self.deployment.export(pod, "orders")]
        assert heard["hour"] == {"rejected": [], "outlasted_the_failures": True}
        check_the_tape(trades)
        check_requests(heard, trail)
        check_client(heard["client"], trail)
        check_market(heard["market"], trades)
        check_fix(heard["fix"], trail)
        assert "too low" not in (self.folder / "quickfix/FIX.4.4-bob-TRADEX.event.current.log").read_text()
        for pod in primaries:
            assert "OK:" in self.deployment.tradex(pod, "verify")
        return trades


def check_same(what, found, expected):
    assert expected, f"there are no {what}"
    for place, (one, other) in enumerate(itertools.zip_longest(found, expected)):
        assert one == other, f"{what}: at {place} of {len(expected)} there is {one} in place of {other}"


def check_the_tape(trades):
    def terms(rows):
        return [(Decimal(row["Price"]), row["Quantity"], row["BuyOrder"], row["SellOrder"]) for row in rows]

    tape = terms(csv.DictReader(shared("data/nasdaq/trades.csv").read_text().splitlines()))
    check_same("trades of the hour", terms(row for row in trades if row["Instrument"] == "AAPL"), tape)


def check_requests(heard, trail):
    """Each was carried out once, in order."""
    entered = [row["ClientOrderID"] for row in trail if (row["Record"], row["Event"]) == ("request", "new")]
    for name in ("client", "fix"):
        sent = [f"{name}-{number + 1}" for number in range(heard[name]["sent"])]
        check_same(f"orders of {name}", [order for order in entered if order.startswith(f"{name}-")], sent)


def reports_of(account, trail):
    """Without the rejections by which a client finds a symbol's shard."""
    return [
        row for row in trail if (row["Record"], row["Account"]) == ("report", account) and row["Event"] != "rejected"
    ]


def check_client(heard, trail):
    reports = reports_of("alice", trail)
    for symbol in ("AAPL", "AMZN", "MSFT"):
        kept = [[symbol, int(row["Report"]), row["ClientOrderID"]] for row in reports if row["Instrument"] == symbol]
        check_same("reports", [report for report in heard["reports"] if report[0] == symbol], kept)


def check_market(heard, trades):
    for symbol in ("AAPL", "AMZN"):
        kept = [[symbol, row["Price"], row["Quantity"]] for row in trades if row["Instrument"] == symbol]
        check_same("public trades", [trade for trade in heard["trades"] if trade[0] == symbol], kept)
    for topic, numbers in heard["numbers"].items():
        check_same(f"numbers of {topic}", numbers, range(1, len(numbers) + 1))  # a Gap has 0
    assert heard["resting"] == RESTING_AT_THE_END


def check_fix(heard, trail):
    fills = [row["ClientOrderID"] for row in reports_of("bob", trail) if row["Event"] == "fill"]
    by_kind = {}
    for message_type, order, execution_type, _ in heard["reports"]:
        by_kind.setdefault((message_type, execution_type), []).append(order)
    check_same(
        "FIX acknowledgements", by_kind.pop(("8", "0")), [f"fix-{number + 1}" for number in range(heard["sent"])]
    )
    check_same("FIX fills", by_kind.pop(("8", "F")), fills)
    assert not by_kind, by_kind
    assert len({execution for *_, execution in heard["reports"]}) == len(heard["reports"])
