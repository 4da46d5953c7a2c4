# A relay keeps nothing, so scale it freely. Each pod is one subscriber to the exchange's feed.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tradex-relay
  labels: {app.kubernetes.io/name: tradex-relay}
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: tradex-relay}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: tradex-relay
        tradex-client: "true"  # for the exchange's NetworkPolicy
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false  # they would be TRADEX_* variables, like the settings
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      affinity:
        podAntiAffinity:
          # Fan-out should take no core from an exchange.
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchExpressions: [{key: app.kubernetes.io/name, operator: In, values: [tradex]}]
      containers:
        - name: relay
          image: tradex:dev
          command: [tradex]
          args: [serve, relay]
          envFrom:
            - configMapRef: {name: tradex-relay-settings}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          terminationMessagePolicy: FallbackToLogsOnError
          ports:
            - {name: market-data, containerPort: 7003}
            - {name: m-relay, containerPort: 7018}
          resources: {requests: {cpu: 250m, memory: 128Mi}}
          startupProbe: {httpGet: {path: /livez, port: m-relay}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /livez, port: m-relay}, periodSeconds: 5, timeoutSeconds: 4}
          readinessProbe: {httpGet: {path: /healthz, port: m-relay}, periodSeconds: 2, timeoutSeconds: 2}
