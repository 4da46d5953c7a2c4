# The dashboards as a ConfigMap, with the label that Grafana's dashboard sidecar looks for.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: tradex-dashboards
    files:
      - dashboards/health.json
      - dashboards/latency.json
    options:
      disableNameSuffixHash: true
      labels: {grafana_dashboard: "1", app.kubernetes.io/name: tradex}
