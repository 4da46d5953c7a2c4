# The replication container starts as a copy of the gateway's, with whatever other components have given that one.
- {op: test, path: /spec/template/spec/containers/0/name, value: gateway}
- {op: copy, from: /spec/template/spec/containers/0, path: /spec/template/spec/containers/1}
- {op: replace, path: /spec/template/spec/containers/1/name, value: replication}
- {op: replace, path: /spec/template/spec/containers/1/args, value: [serve, replication]}
- op: replace
  path: /spec/template/spec/containers/1/ports
  value:
    - {name: replication, containerPort: 7008}
    - {name: m-replication, containerPort: 7019}
- {op: replace, path: /spec/template/spec/containers/1/startupProbe/httpGet/port, value: m-replication}
- {op: replace, path: /spec/template/spec/containers/1/livenessProbe/httpGet/port, value: m-replication}
# A standby is ready only while it is in sync. Updates and evictions wait for that, so they should soon know if it is not.
- op: replace
  path: /spec/template/spec/containers/1/readinessProbe
  value: {httpGet: {path: /healthz, port: m-replication}, periodSeconds: 2, timeoutSeconds: 2, failureThreshold: 2}
- op: add
  path: /spec/template/spec/containers/1/volumeMounts/-
  value: {name: keys, mountPath: /etc/tradex/keys, readOnly: true}
- op: add
  path: /spec/template/spec/containers/1/volumeMounts/-
  value: {name: service-account, mountPath: /var/run/secrets/kubernetes.io/serviceaccount, readOnly: true}
