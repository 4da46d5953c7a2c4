# The kubelet gives a container CPUs of its own only if it asks for whole ones, and every container of the pod has
# requests equal to its limits.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tradex
spec:
  template:
    spec:
      initContainers:
        # Without that, all loops would be pinned to the same CPU of the node, and spin there.
        - name: check-cpus
          image: tradex:dev
          command:
            - python3
            - -c
            - |
              import os, sys
              if len(os.sched_getaffinity(0)) != 2:
                  sys.exit("the node gives no CPUs to one container alone: its kubelet needs cpuManagerPolicy: static")
          resources: {requests: {cpu: 2, memory: 64Mi}, limits: {cpu: 2, memory: 64Mi}}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          terminationMessagePolicy: FallbackToLogsOnError
      containers:
        - {name: gateway, resources: {requests: {cpu: 2, memory: 1Gi}, limits: {cpu: 2, memory: 1Gi}}}
        - {name: oms, resources: {requests: {cpu: 2, memory: 4Gi}, limits: {cpu: 2, memory: 4Gi}}}
        - {name: matcher-0, resources: {requests: {cpu: 2, memory: 2Gi}, limits: {cpu: 2, memory: 2Gi}}}
        - {name: matcher-1, resources: {requests: {cpu: 2, memory: 2Gi}, limits: {cpu: 2, memory: 2Gi}}}
        - {name: persister, resources: {requests: {cpu: 2, memory: 1Gi}, limits: {cpu: 2, memory: 1Gi}}}
        - {name: feed, resources: {requests: {cpu: 2, memory: 2Gi}, limits: {cpu: 2, memory: 2Gi}}}
        - {name: retransmitter, resources: {requests: {cpu: 500m, memory: 2Gi}, limits: {cpu: 500m, memory: 2Gi}}}
        - {name: fix, resources: {requests: {cpu: 500m, memory: 1Gi}, limits: {cpu: 500m, memory: 1Gi}}}
        - {name: web, resources: {requests: {cpu: 500m, memory: 1Gi}, limits: {cpu: 500m, memory: 1Gi}}}
