apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: tradex
  labels: {app.kubernetes.io/name: tradex}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: tradex}
  podMetricsEndpoints:
    - port: m-gateway
      <<: &scrape
        interval: 15s
        # The alerts and dashboards need `job`, `exchange`, and `container`, which the operator sets.
        relabelings:
          - {action: replace, targetLabel: job, replacement: tradex}
          - action: replace
            sourceLabels: [__meta_kubernetes_namespace, __meta_kubernetes_pod_name]
            separator: /
            targetLabel: exchange
    - {port: m-oms, <<: *scrape}
    - {port: m-matcher-0, <<: *scrape}
    - {port: m-matcher-1, <<: *scrape}
    - {port: m-persister, <<: *scrape}
    - {port: m-feed, <<: *scrape}
    - {port: m-retransmitter, <<: *scrape}
    - {port: m-fix, <<: *scrape}
    - {port: m-web, <<: *scrape}
    - {port: m-replication, <<: *scrape}  # of the standby component
