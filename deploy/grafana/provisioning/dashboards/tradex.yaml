apiVersion: 1
providers:
  - name: TradeX
    type: file
    options: {path: /etc/grafana/dashboards}
