apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
components: [../../../components/relay]
nameSuffix: -a
labels:
  - pairs: {app.kubernetes.io/instance: shard-a}
    includeSelectors: true
patches:
  - target: {kind: ConfigMap}
    patch: |-
      - {op: replace, path: /data/TRADEX_RELAY_UPSTREAM, value: "tcp://tradex-a:7003"}
