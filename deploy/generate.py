"""Writes the Grafana dashboards, and the alerts as a PrometheusRule. `make monitoring` runs it."""

import json
import textwrap
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.grafana import health, latency

HERE = Path(__file__).parent
RULES_HEAD = """\
# Written by `make monitoring` from deploy/prometheus/alerts.yml.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: tradex
  labels: {app.kubernetes.io/name: tradex}
spec:
"""


def generated_files() -> dict[Path, str]:
    alerts = (HERE / "prometheus/alerts.yml").read_text()
    files = {
        HERE / "k8s/components/monitoring/rules.yaml": RULES_HEAD
        + textwrap.indent(alerts[alerts.index("groups:") :], "  ")
    }
    for name, board in {"health": health.board(), "latency": latency.board()}.items():
        built = board.build()
        for number, panel in enumerate(built.panels, 1):
            panel.id_val = number
        files[HERE / f"grafana/dashboards/{name}.json"] = json.dumps(built, cls=JSONEncoder, indent=2) + "\n"
    return files


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text)
