apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: statefulset.yaml
    target: {kind: StatefulSet, labelSelector: app.kubernetes.io/name=tradex}
