# The segment is in a memory volume of the pod, which then meets the "restricted" Pod Security Standard.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tradex
spec:
  template:
    spec:
      hostIPC: false
      volumes:
        - name: segment
          emptyDir: {medium: Memory, sizeLimit: 256Mi}
      containers:
        - {name: gateway, volumeMounts: [{name: segment, mountPath: /dev/shm}]}
        - {name: oms, volumeMounts: [{name: segment, mountPath: /dev/shm}]}
        - {name: matcher-0, volumeMounts: [{name: segment, mountPath: /dev/shm}]}
        - {name: matcher-1, volumeMounts: [{name: segment, mountPath: /dev/shm}]}
        - {name: persister, volumeMounts: [{name: segment, mountPath: /dev/shm}]}
        - {name: feed, volumeMounts: [{name: segment, mountPath: /dev/shm}]}
        - {name: retransmitter, volumeMounts: [{name: segment, mountPath: /dev/shm}]}
        - {name: fix, volumeMounts: [{name: segment, mountPath: /dev/shm}]}
        - {name: web, volumeMounts: [{name: segment, mountPath: /dev/shm}]}
