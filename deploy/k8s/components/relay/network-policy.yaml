# Clients reach the relay, and Prometheus its metrics. The relay reaches only the exchange's feed, and DNS.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tradex-relay
  labels: {app.kubernetes.io/name: tradex-relay}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: tradex-relay}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchExpressions: [{key: tradex-client, operator: In, values: ["true"]}]
        - namespaceSelector:
            matchExpressions: [{key: tradex-client, operator: In, values: ["true"]}]
      ports:
        - {port: 7003}
    - from:
        - namespaceSelector: {}
          podSelector:
            matchExpressions: [{key: app.kubernetes.io/name, operator: In, values: [prometheus, prometheus-agent]}]
      ports:
        - {port: 7018}
  egress:
    - to:
        - podSelector:
            matchExpressions: [{key: app.kubernetes.io/name, operator: In, values: [tradex]}]
      ports:
        - {port: 7003}
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
