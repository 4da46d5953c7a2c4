apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tradex
  labels: {app.kubernetes.io/name: tradex}
spec:
  replicas: 1  # a second pod would be a second exchange behind the same Service: see overlays/standby
  podManagementPolicy: Parallel  # else a pod that never gets ready would block the update that repairs it
  serviceName: tradex-pod
  selector:
    matchLabels: {app.kubernetes.io/name: tradex}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tradex}
      annotations:
        kubectl.kubernetes.io/default-container: oms
    spec:
      hostIPC: true
      automountServiceAccountToken: false
      enableServiceLinks: false  # they would be TRADEX_* variables, like the settings
      terminationGracePeriodSeconds: 45  # the longest drain is stop_grace_s and 30 s
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        # Else each mount would walk the whole journal, and open its private files to the group again.
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: gateway
          args: [serve, gateway]
          <<: &service
            image: tradex:dev
            command: [tradex]
            envFrom:
              - configMapRef: {name: tradex-settings}
            securityContext:
              allowPrivilegeEscalation: false
              readOnlyRootFilesystem: true
              capabilities: {drop: [ALL]}
            terminationMessagePolicy: FallbackToLogsOnError
          ports:
            - {name: orders, containerPort: 7001}
            - {name: orders-zmq, containerPort: 7002}
            - {name: m-gateway, containerPort: 7011}
          resources: {requests: {cpu: 250m, memory: 128Mi}}
          volumeMounts: [&data {name: data, mountPath: /data}]
          # /livez holds during a recovery of any length, and fails once a loop has not turned for 30 s.
          startupProbe: {httpGet: {path: /livez, port: m-gateway}, <<: &startup {periodSeconds: 2, failureThreshold: 60}}
          livenessProbe: {httpGet: {path: /livez, port: m-gateway}, <<: &often {periodSeconds: 5, timeoutSeconds: 4}}
          readinessProbe: {httpGet: {path: /healthz, port: m-gateway}, <<: *often}

        - name: oms
          args: [serve, oms]
          <<: *service
          ports:
            - {name: control, containerPort: 7005}
            - {name: m-oms, containerPort: 7012}
          resources: {requests: {cpu: 250m, memory: 256Mi}}
          volumeMounts:
            - *data
            - {name: instruments, mountPath: /etc/tradex/instruments, readOnly: true}
            - {name: keys, mountPath: /etc/tradex/keys, readOnly: true}
          startupProbe: {httpGet: {path: /livez, port: m-oms}, <<: *startup}
          livenessProbe: {httpGet: {path: /livez, port: m-oms}, <<: *often}
          readinessProbe: {httpGet: {path: /healthz, port: m-oms}, <<: *often}

        - name: matcher-0
          args: [serve, matcher, --group, "0"]
          <<: *service
          ports:
            - {name: m-matcher-0, containerPort: 7021}
          resources: {requests: {cpu: 250m, memory: 128Mi}}
          volumeMounts: [*data]
          startupProbe: {httpGet: {path: /livez, port: m-matcher-0}, <<: *startup}
          livenessProbe: {httpGet: {path: /livez, port: m-matcher-0}, <<: *often}
          readinessProbe: {httpGet: {path: /healthz, port: m-matcher-0}, <<: *often}

        - name: matcher-1
          args: [serve, matcher, --group, "1"]
          <<: *service
          ports:
            - {name: m-matcher-1, containerPort: 7022}
          resources: {requests: {cpu: 250m, memory: 128Mi}}
          volumeMounts: [*data]
          startupProbe: {httpGet: {path: /livez, port: m-matcher-1}, <<: *startup}
          livenessProbe: {httpGet: {path: /livez, port: m-matcher-1}, <<: *often}
          readinessProbe: {httpGet: {path: /healthz, port: m-matcher-1}, <<: *often}

        - name: persister
          args: [serve, persister]
          <<: *service
          ports:
            - {name: m-persister, containerPort: 7013}
          resources: {requests: {cpu: 250m, memory: 128Mi}}
          volumeMounts: [*data]
          startupProbe: {httpGet: {path: /livez, port: m-persister}, <<: *startup}
          livenessProbe: {httpGet: {path: /livez, port: m-persister}, <<: *often}
          readinessProbe: {httpGet: {path: /healthz, port: m-persister}, <<: *often}

        - name: feed
          args: [serve, feed]
          <<: *service
          ports:
            - {name: market-data, containerPort: 7003}
            - {name: m-feed, containerPort: 7014}
          resources: {requests: {cpu: 100m, memory: 128Mi}}
          volumeMounts: [*data]
          startupProbe: {httpGet: {path: /livez, port: m-feed}, <<: *startup}
          livenessProbe: {httpGet: {path: /livez, port: m-feed}, <<: *often}
          readinessProbe: {httpGet: {path: /healthz, port: m-feed}, <<: *often}

        - name: retransmitter
          args: [serve, retransmitter]
          <<: *service
          ports:
            - {name: retransmit, containerPort: 7004}
            - {name: mold-0, containerPort: 7041, protocol: UDP}
            - {name: mold-1, containerPort: 7042, protocol: UDP}
            - {name: m-retransmitter, containerPort: 7015}
          resources: {requests: {cpu: 50m, memory: 256Mi}}
          volumeMounts: [*data]
          startupProbe: {httpGet: {path: /livez, port: m-retransmitter}, <<: *startup}
          livenessProbe: {httpGet: {path: /livez, port: m-retransmitter}, <<: *often}
          readinessProbe: {httpGet: {path: /healthz, port: m-retransmitter}, <<: *often}

        - name: fix
          args: [serve, fix]
          <<: *service
          ports:
            - {name: fix, containerPort: 7006}
            - {name: m-fix, containerPort: 7016}
          resources: {requests: {cpu: 50m, memory: 128Mi}}
          volumeMounts: [*data]
          startupProbe: {httpGet: {path: /livez, port: m-fix}, <<: *startup}
          livenessProbe: {httpGet: {path: /livez, port: m-fix}, <<: *often}
          readinessProbe: {httpGet: {path: /healthz, port: m-fix}, <<: *often}

        - name: web
          args: [serve, web]
          <<: *service
          ports:
            - {name: web, containerPort: 7007}
            - {name: m-web, containerPort: 7017}
          resources: {requests: {cpu: 50m, memory: 128Mi}}
          volumeMounts:
            - *data
            - {name: uploads, mountPath: /tmp}
          startupProbe: {httpGet: {path: /livez, port: m-web}, <<: *startup}
          livenessProbe: {httpGet: {path: /livez, port: m-web}, <<: *often}
          readinessProbe: {httpGet: {path: /healthz, port: m-web}, <<: *often}
      volumes:
        - name: instruments
          configMap: {name: tradex-instruments}
        - name: keys
          secret: {secretName: tradex-keys, defaultMode: 288}  # 0440
        - name: uploads
          emptyDir: {sizeLimit: 2Gi}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 20Gi}}
