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
              - {name: replication, resources: {requests: {cpu: 2, memory: 1Gi}, limits: {cpu: 2, memory: 1Gi}}}
  - target: {kind: ConfigMap, name: tradex-settings.*}
    patch: |-
      apiVersion: v1
      kind: ConfigMap
      metadata:
        name: tradex-settings
      data:
        TRADEX_IDLE: spin
        # Each loop takes the second of its container's two CPUs. Scrapes, snapshots and syncs have the first.
        TRADEX_CPUS: gateway=1,oms=1,matcher-0=1,matcher-1=1,persister=1,syncer=0,feed=1
