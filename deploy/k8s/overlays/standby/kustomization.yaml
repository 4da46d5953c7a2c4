# A second pod on another node, which takes over with everything that was acknowledged.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../base]
components: [../../components/standby]
