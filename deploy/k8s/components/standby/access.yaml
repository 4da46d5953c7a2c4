apiVersion: v1
kind: ServiceAccount
metadata:
  name: tradex
  labels: {app.kubernetes.io/name: tradex}
automountServiceAccountToken: false
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: tradex
  labels: {app.kubernetes.io/name: tradex}
rules:
  # The pods make the Lease, so that no `apply` resets it and it stays as long as their volumes do. They make it with
  # a PUT, and so `create` too is held to these names: the base's exchange, and the shards of overlays/sharded.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: &exchanges [tradex, tradex-a, tradex-b]
    verbs: [get, create, update]
  # They add the primary's name to the Service's selector.
  - apiGroups: [""]
    resources: [services]
    resourceNames: *exchanges
    verbs: [get, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: tradex
  labels: {app.kubernetes.io/name: tradex}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: tradex}
subjects:
  - {kind: ServiceAccount, name: tradex}
