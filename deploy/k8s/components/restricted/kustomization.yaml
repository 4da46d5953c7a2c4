apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: statefulset.yaml
    target: {kind: StatefulSet, labelSelector: app.kubernetes.io/name=tradex}
  - target: {kind: StatefulSet, annotationSelector: tradex/standby=true}
    patch: |-
      apiVersion: apps/v1
      kind: StatefulSet
      metadata: {name: tradex}
      spec:
        template:
          spec:
            containers:
              - {name: replication, volumeMounts: [{name: segment, mountPath: /dev/shm}]}
