# kubectl apply -k deploy/k8s, once the Secret tradex-keys exists: see docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [base]
