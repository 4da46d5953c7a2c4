apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../../base]
nameSuffix: -a
labels:
  - pairs: {app.kubernetes.io/instance: shard-a}
    includeSelectors: true
configMapGenerator:
  - name: tradex-settings
    behavior: merge
    literals:
      - TRADEX_WEB_HOSTS=tradex-a,tradex-pod-a,tradex-a-0.tradex-pod-a
  - name: tradex-instruments
    behavior: replace
    files: [instruments.csv]
