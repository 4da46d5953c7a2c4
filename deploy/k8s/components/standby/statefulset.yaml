# Two equal pods on different nodes. The Lease says which of them leads.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tradex
  annotations: {tradex/standby: "true"}  # for the components that come after this one
spec:
  replicas: 2
  template:
    spec:
      serviceAccountName: tradex
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchExpressions: [{key: app.kubernetes.io/name, operator: In, values: [tradex]}]
      containers:
        - name: gateway
          env: &pod
            - {name: TRADEX_POD_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
            - {name: TRADEX_POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
        - {name: oms, env: *pod}
        - {name: matcher-0, env: *pod}
        - {name: matcher-1, env: *pod}
        - {name: persister, env: *pod}
        - {name: feed, env: *pod}
        - {name: retransmitter, env: *pod}
        - {name: fix, env: *pod}
        - {name: web, env: *pod}
      volumes:
        # What Kubernetes would mount in every container, for the one that needs it.
        - name: service-account
          projected:
            defaultMode: 288  # 0440
            sources:
              - serviceAccountToken: {path: token, expirationSeconds: 3600}
              - configMap: {name: kube-root-ca.crt, items: [{key: ca.crt, path: ca.crt}]}
              - downwardAPI: {items: [{path: namespace, fieldRef: {fieldPath: metadata.namespace}}]}
