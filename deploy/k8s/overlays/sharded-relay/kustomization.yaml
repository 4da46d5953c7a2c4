# Each shard has relays of its own, since sessions and sequence numbers are for each shard.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../sharded, a, b]
