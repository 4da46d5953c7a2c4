import pytest

from tests.deploy.manifests import of_kind, pods_of, render
from tests.web.visitors import Visitor, serving
from tradex_core.runtime.settings import read_environment


@pytest.fixture
def resolver_file(tmp_path, monkeypatch):
    monkeypatch.setattr("tradex_web.hosts.RESOLVER_FILE", tmp_path / "resolv.conf")
    return tmp_path / "resolv.conf"


@pytest.mark.parametrize(("overlay", "domain"), [("base", "cluster.local"), ("sharded", "k8s.example")])
def test_a_pod_answers_to_every_name_of_its_services_and_to_no_other(exchange, resolver_file, overlay, domain):
    resolver_file.write_text(f"nameserver 10.96.0.10\nsearch desk.svc.{domain} svc.{domain} {domain}\n")
    resources = render(overlay)
    for pod in pods_of(resources):
        expected = {}
        for service in of_kind(resources, "Service"):
            name = service["metadata"]["name"]
            status = 200 if pod.is_selected_by({"matchLabels": service["spec"]["selector"]}) else 403
            for short in [name, f"{pod.name}-0.{name}"] if service["spec"].get("clusterIP") == "None" else [name]:
                suffixes = "", ".desk", ".desk.svc", f".desk.svc.{domain}", f".desk.svc.{domain}."
                expected |= {short + suffix: status for suffix in suffixes}
            suffixes = ".example", ".desk.example", f".desk.svc.{domain}.example", f".other.svc.{domain}"
            expected |= {name + suffix: 403 for suffix in suffixes}
        with serving(exchange, web_hosts=read_environment(pod.environment("web"))["web_hosts"]) as url:
            assert {host: Visitor(url, Host=f"{host}:7007").get("/").status for host in expected} == expected
        assert expected[pod.name] == 200


def test_only_a_cluster_s_search_domain_lengthens_a_name_and_only_a_service_s(exchange, resolver_file):
    for search, status in ("desk.example", 403), ("desk.svc.cluster.local", 200):
        resolver_file.write_text(f"search {search}\n")
        with serving(exchange, web_hosts=["tradex", "trade.example"]) as url:
            hosts = {"tradex": 200, f"tradex.{search}": status, "trade.example.desk": 403}
            assert {host: Visitor(url, Host=host).get("/").status for host in hosts} == hosts
