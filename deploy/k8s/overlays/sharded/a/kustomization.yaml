apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../../base]
nameSuffix: -a
labels:
  - pairs: {app.kubernetes.io/instance: shard-a}
    includeSelectors: true
configMapGenerator:
  - name: tradex-instruments
    behavior: replace
    files: [instruments.csv]
