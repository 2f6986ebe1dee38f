apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - prometheusrule.yaml
  - servicemonitor.yaml
configurations:
  - selectors.yaml
