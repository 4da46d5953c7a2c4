# For an exchange on this machine with the default ports and two groups: `tradex up`, or docker/compose.yaml.
global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: tradex
    # The alerts and dashboards need the labels `exchange` and `container` on each target.
    static_configs:
      - {targets: ["127.0.0.1:7011"], labels: {exchange: local, container: gateway}}
      - {targets: ["127.0.0.1:7012"], labels: {exchange: local, container: oms}}
      - {targets: ["127.0.0.1:7013"], labels: {exchange: local, container: persister}}
      - {targets: ["127.0.0.1:7014"], labels: {exchange: local, container: feed}}
      - {targets: ["127.0.0.1:7015"], labels: {exchange: local, container: retransmitter}}
      - {targets: ["127.0.0.1:7016"], labels: {exchange: local, container: fix}}
      - {targets: ["127.0.0.1:7017"], labels: {exchange: local, container: web}}
      - {targets: ["127.0.0.1:7019"], labels: {exchange: local, container: replication}}
      - {targets: ["127.0.0.1:7021"], labels: {exchange: local, container: matcher-0}}
      - {targets: ["127.0.0.1:7022"], labels: {exchange: local, container: matcher-1}}
