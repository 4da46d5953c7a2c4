apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - statefulset.yaml
  - services.yaml
  - network-policy.yaml
# A generated name changes with the content, so new settings restart the pod.
configMapGenerator:
  - name: tradex-settings
    literals:
      - TRADEX_DATA=/data
      - TRADEX_DURABILITY=sync
      - TRADEX_GROUPS=2
      - "TRADEX_HOST=::"  # IPv6 and IPv4, or IPv4 alone on a node without IPv6
      - TRADEX_INSTRUMENTS=/etc/tradex/instruments/instruments.csv
      - TRADEX_KEYS_FILE=/etc/tradex/keys/keys.json
      - TRADEX_LOG_FORMAT=json
      - TRADEX_STOP_GRACE_S=2
      - TRADEX_WEB_HOSTS=tradex,tradex-pod,tradex-0.tradex-pod
  - name: tradex-instruments
    files: [instruments.csv]
