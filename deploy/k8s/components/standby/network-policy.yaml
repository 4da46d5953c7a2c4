# The two pods reach each other's replication port, and the API server.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tradex-standby
  labels: {app.kubernetes.io/name: tradex}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: tradex}
  policyTypes: [Ingress, Egress]
  ingress:
    - from: &peers
        - podSelector:
            matchLabels: {app.kubernetes.io/name: tradex}
      ports:
        - {port: 7008}
  egress:
    - to: *peers
      ports:
        - {port: 7008}
    # No selector can name the API server. Add its addresses as `to`: see docs/deployment.md.
    - ports:
        - {port: 443}
        - {port: 6443}
