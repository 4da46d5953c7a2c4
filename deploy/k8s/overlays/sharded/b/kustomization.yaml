apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../../base]
nameSuffix: -b
labels:
  - pairs: {app.kubernetes.io/instance: shard-b}
    includeSelectors: true
configMapGenerator:
  - name: tradex-instruments
    behavior: replace
    files: [instruments.csv]
