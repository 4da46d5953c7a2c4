# Clients reach the doors. Nobody reaches the control port, and the exchange opens no connection of its own.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tradex
  labels: {app.kubernetes.io/name: tradex}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: tradex}
  policyTypes: [Ingress, Egress]
  ingress:
    # Expressions, since kustomize adds an overlay's own labels to every matchLabels.
    - from:
        - podSelector:
            matchExpressions: [{key: tradex-client, operator: In, values: ["true"]}]
        - namespaceSelector:
            matchExpressions: [{key: tradex-client, operator: In, values: ["true"]}]
      ports:
        - {port: 7001, endPort: 7004}
        - {port: 7006, endPort: 7007}
        - {port: 7041, endPort: 7056, protocol: UDP}
