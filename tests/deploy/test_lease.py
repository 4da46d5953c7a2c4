"""The Lease as an arbiter, and the Service that follows it."""

import threading

import pytest
from msgspec.structs import replace
from structlog.testing import capture_logs

from tests.deploy.api_server import LEASES, SERVICES, ApiServer, status
from tests.deploy.manifests import named, of_kind, render
from tradex_core.errors import InputError
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.standing import Record
from tradex_persister.replication import lease
from tradex_persister.replication.arbiter import ArbiterAway
from tradex_persister.replication.lease import POD_LABEL, RECORD_ANNOTATION, LeaseArbiter

LEASE = f"{LEASES}/tradex-a"
SERVICE = f"{SERVICES}/tradex-a"
UNROUTED = {"spec": {"selector": {"app": "tradex"}}}
FIRST = Record(primary="tradex-a-0/ab", address="tcp://127.0.0.1:1", epoch=1, standby="tradex-a-1/cd")
SECOND = Record(primary="tradex-a-1/cd", address="tcp://127.0.0.1:2", epoch=2, serial=1)


@pytest.fixture(autouse=True)
def api(tmp_path, monkeypatch):
    with ApiServer(tmp_path) as server:
        server.save(SERVICE, UNROUTED)
        monkeypatch.setattr(lease, "SERVICE_ACCOUNT", str(tmp_path))
        monkeypatch.setattr(lease, "TIMEOUT_S", 60)
        monkeypatch.setenv("KUBERNETES_SERVICE_HOST", "127.0.0.1")
        monkeypatch.setenv("KUBERNETES_SERVICE_PORT", str(server.server_port))
        yield server
        server.shutdown()


def arbiter(pod="tradex-a-0"):
    return LeaseArbiter(Settings(pod_name=pod))


def route(api):
    return api.objects[SERVICE]["spec"]["selector"].get(POD_LABEL)


def once_before(api, request, action):
    def before(*this):
        if this == request:
            api.before = lambda *_: None
            action()

    api.before = before


def test_a_swap_needs_the_present_record_and_routes_the_service(api):
    first, second = arbiter(), arbiter("tradex-a-1")
    assert (first.may_found, second.may_found, first.read(), route(api)) == (True, False, None, None)
    assert first.swap(None, FIRST) and route(api) == "tradex-a-0"
    assert not second.swap(None, SECOND) and not second.swap(replace(FIRST, serial=7), SECOND)
    assert second.read() == FIRST
    assert second.swap(FIRST, SECOND) and not first.swap(FIRST, replace(FIRST, standby=""))
    assert first.read() == SECOND and api.objects[LEASE]["spec"] == {"holderIdentity": "tradex-a-1"}
    assert api.objects[SERVICE]["spec"]["selector"] == {"app": "tradex", POD_LABEL: "tradex-a-1"}


@pytest.mark.parametrize("old", [None, FIRST], ids=["to make it", "to change it"])
def test_of_two_that_race_one_wins(api, old):
    assert not old or arbiter().swap(None, old)
    once_before(api, ("PUT", LEASE), lambda: arbiter("tradex-a-1").swap(old, SECOND))
    assert not arbiter().swap(old, replace(FIRST, serial=1))
    assert (arbiter().read(), route(api)) == (SECOND, "tradex-a-1")


def test_an_edit_that_leaves_the_record_is_kept_and_loses_no_swap(api):
    api.save(LEASE, {"metadata": {"name": "tradex-a"}})
    edited = {"metadata": {"name": "tradex-a", "annotations": {"owner": "operations"}}}
    once_before(api, ("PUT", LEASE), lambda: api.save(LEASE, edited))
    assert arbiter().swap(None, FIRST)
    assert api.objects[LEASE]["metadata"]["annotations"].keys() == {"owner", RECORD_ANNOTATION}


@pytest.mark.parametrize("request_", [("GET", SERVICE), ("PATCH", SERVICE)])
def test_a_slow_pod_does_not_undo_a_newer_route(api, request_):
    once_before(api, request_, lambda: arbiter("tradex-a-1").swap(FIRST, SECOND))
    assert arbiter().swap(None, FIRST)
    assert route(api) == "tradex-a-1"


def test_a_selector_that_was_put_back_is_set_again(api, monkeypatch):
    pod = arbiter()
    pod.swap(None, FIRST)
    api.save(SERVICE, UNROUTED)
    monkeypatch.setattr(lease, "ROUTE_CHECK_S", 0)
    assert pod.read() == FIRST and route(api) == "tradex-a-0"


def test_a_swap_stands_if_the_service_cannot_be_routed(api):
    api.before = lambda method, path: path == SERVICE and status(403, "Forbidden")
    with capture_logs() as lines:
        pod = arbiter()
        assert pod.swap(None, FIRST) and pod.read() == FIRST
    assert [line["cause"] for line in lines] == ["cannot route the Service tradex-a: Forbidden"]
    api.before = lambda *_: None
    assert pod.read() == FIRST and route(api) == "tradex-a-0"


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (status(403, "Forbidden"), "Forbidden"),
        ((404, "no such page"), "no such page"),
        ((200, "<html>"), "malformed"),
        ((200, {"metadata": {"annotations": {RECORD_ANNOTATION: "{}"}}}), "missing required field"),
    ],
)
def test_a_bad_answer_is_never_taken_for_no_record(api, answer, cause):
    api.before = lambda *_: answer
    with pytest.raises(ArbiterAway, match=f"cannot read the Lease tradex-a: .*{cause}"):
        arbiter().read()
    with pytest.raises(ArbiterAway, match=cause):
        arbiter().swap(None, FIRST)
    assert {method for method, _ in api.requests} == {"GET"}


def test_a_server_that_does_not_answer_is_away(api, monkeypatch):
    monkeypatch.setattr(lease, "TIMEOUT_S", 0.05)
    thaw = threading.Event()
    api.before = lambda *_: thaw.wait() and None
    api.handle_error = lambda *_: None
    try:
        with pytest.raises(ArbiterAway, match="timed out"):
            arbiter().read()
    finally:
        thaw.set()


def test_a_new_token_is_read(api):
    pod = arbiter()
    pod.swap(None, FIRST)
    api.issue_token("second")
    assert pod.read() == FIRST


def test_the_role_allows_what_is_asked_and_no_more(api):
    assert arbiter().swap(None, FIRST)
    verbs = {"GET": {"get"}, "PUT": {"create", "update"}, "PATCH": {"patch"}}
    asked = {(path.split("/")[-2], verb) for method, path in api.requests for verb in verbs[method]}
    rules = named(of_kind(render("sharded-standby"), "Role"), "tradex")["rules"]
    assert {(kind, verb) for rule in rules for kind in rule["resources"] for verb in rule["verbs"]} == asked
    assert all({path.split("/")[-1] for _, path in api.requests} <= set(rule["resourceNames"]) for rule in rules)


def test_only_the_pods_own_account_is_used(api, monkeypatch):
    with pytest.raises(InputError, match="such as tradex-0, not 'tradex'"):
        arbiter("tradex")
    monkeypatch.delenv("KUBERNETES_SERVICE_HOST")
    with pytest.raises(InputError, match="which sets KUBERNETES_SERVICE_HOST"):
        arbiter()
    (api.folder / "token").unlink()
    with pytest.raises(InputError, match=r"needs the pod's service account.*token"):
        arbiter()
    assert api.requests == []
