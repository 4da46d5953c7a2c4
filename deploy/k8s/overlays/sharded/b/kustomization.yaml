apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../../base]
nameSuffix: -b
labels:
  - pairs: {app.kubernetes.io/instance: shard-b}
    includeSelectors: true
configMapGenerator:
  - name: tradex-settings
    behavior: merge
    literals:
      - TRADEX_WEB_HOSTS=tradex-b,tradex-pod-b,tradex-b-0.tradex-pod-b
  - name: tradex-instruments
    behavior: replace
    files: [instruments.csv]
