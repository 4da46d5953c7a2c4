"""The alert rules, and the files that are generated."""

import re

import yaml

from deploy.generate import generated_files
from tests.deploy.manifests import run
from tests.support.outside import ROOT, tool

PROMETHEUS = ROOT / "deploy" / "prometheus"


def test_promtool_passes_the_settings_and_the_rules():
    assert "rules found" in run(tool("promtool"), "check", "config", "--lint-fatal", PROMETHEUS / "prometheus.yml")


def test_the_rules_pass_their_unit_tests():
    assert "SUCCESS" in run(tool("promtool"), "test", "rules", PROMETHEUS / "alerts.test.yml")


def test_each_alert_fires_in_a_unit_test_and_has_an_entry():
    alerts = set(re.findall(r"alert: (\w+)", (PROMETHEUS / "alerts.yml").read_text()))
    tests = yaml.safe_load((PROMETHEUS / "alerts.test.yml").read_text())["tests"]
    assert alerts == {case["alertname"] for test in tests for case in test["alert_rule_test"] if "exp_alerts" in case}
    assert alerts == set(re.findall(r"^### (Tradex\w+)", (ROOT / "docs/operations.md").read_text(), re.MULTILINE))


def test_generated_files_are_current():
    stale = [path.name for path, text in generated_files().items() if path.read_text() != text]
    assert not stale, "run `make monitoring`"
