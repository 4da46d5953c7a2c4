# Independent exchanges, each on its own node with its own symbols. They share the keys and nothing else, so risk
# limits are for each shard. To add one, copy a shard's folder and list it here.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [a, b]
patches:
  - target: {kind: StatefulSet}
    patch: |-
      - op: add
        path: /spec/template/spec/affinity
        value:
          podAntiAffinity:
            requiredDuringSchedulingIgnoredDuringExecution:
              - topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchExpressions: [{key: app.kubernetes.io/name, operator: In, values: [tradex]}]
