apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - deployment.yaml
  - service.yaml
  - network-policy.yaml
configMapGenerator:
  - name: tradex-relay-settings
    literals:
      - "TRADEX_HOST=::"
      - TRADEX_LOG_FORMAT=json
      - TRADEX_RELAY_UPSTREAM=tcp://tradex:7003
      - TRADEX_STOP_GRACE_S=2  # the Service stops sending subscribers here meanwhile
