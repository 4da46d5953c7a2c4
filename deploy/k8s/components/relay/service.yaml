apiVersion: v1
kind: Service
metadata:
  name: tradex-relay
  labels: {app.kubernetes.io/name: tradex-relay}
spec:
  ipFamilyPolicy: PreferDualStack
  selector: {app.kubernetes.io/name: tradex-relay}
  ports:
    - {name: market-data, port: 7003, targetPort: market-data}
