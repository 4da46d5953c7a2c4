apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
components: [../../../components/relay]
nameSuffix: -b
labels:
  - pairs: {app.kubernetes.io/instance: shard-b}
    includeSelectors: true
patches:
  - target: {kind: ConfigMap}
    patch: |-
      - {op: replace, path: /data/TRADEX_RELAY_UPSTREAM, value: "tcp://tradex-b:7003"}
