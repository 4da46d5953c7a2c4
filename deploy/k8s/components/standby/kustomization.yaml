apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - access.yaml
  - disruption-budget.yaml
  - network-policy.yaml
patches:
  - path: statefulset.yaml
    target: &exchange {kind: StatefulSet, labelSelector: app.kubernetes.io/name=tradex}
  - path: replication.yaml
    target: *exchange
