# Each shard has a standby, and a Lease of its own.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../sharded]
components: [../../components/standby]
