apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tradex-metrics
  labels: {app.kubernetes.io/name: tradex}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: tradex}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector: {}
          podSelector:
            matchExpressions: [{key: app.kubernetes.io/name, operator: In, values: [prometheus, prometheus-agent]}]
      ports:
        - {port: 7011, endPort: 7036}
