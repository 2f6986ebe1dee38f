apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: monitoring
resources:
  - deployment.yaml
  - service.yaml
  - serviceaccount.yaml
configMapGenerator:
  - name: quickbi-exporter
    files: [config.yml]
images:
  # No image is published: build the Dockerfile, and name yours here.
  - name: quickbi_exporter
    newName: registry.example.com/quickbi_exporter
    newTag: 0.6.0
components:
#  - prometheus-operator
#  - rrsa
#  - volume-claim
#  - ack-disk
