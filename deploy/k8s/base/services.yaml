apiVersion: v1
kind: Service
metadata:
  name: tradex
  labels: {app.kubernetes.io/name: tradex}
spec:
  ipFamilyPolicy: PreferDualStack  # a cluster with one family gives that one
  selector: {app.kubernetes.io/name: tradex}
  # A pod is ready only while all of its containers are. There is no other pod to turn to, so a restart of the web
  # trader must not shut the order doors.
  publishNotReadyAddresses: true
  ports:
    - {name: orders, port: 7001, targetPort: orders}
    - {name: orders-zmq, port: 7002, targetPort: orders-zmq}
    - {name: market-data, port: 7003, targetPort: market-data}
    - {name: retransmit, port: 7004, targetPort: retransmit}
    - {name: fix, port: 7006, targetPort: fix}
    - {name: web, port: 7007, targetPort: web}
    - {name: mold-0, port: 7041, targetPort: mold-0, protocol: UDP}
    - {name: mold-1, port: 7042, targetPort: mold-1, protocol: UDP}
---
# The pod's own address, with no proxy in between.
apiVersion: v1
kind: Service
metadata:
  name: tradex-pod
  labels: {app.kubernetes.io/name: tradex}
spec:
  clusterIP: None
  ipFamilyPolicy: PreferDualStack
  selector: {app.kubernetes.io/name: tradex}
  publishNotReadyAddresses: true
