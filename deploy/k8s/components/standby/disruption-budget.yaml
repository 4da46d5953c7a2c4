# A standby is ready only while it is in sync, so a drain evicts no primary that has nobody to hand over to.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tradex
  labels: {app.kubernetes.io/name: tradex}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: tradex}
