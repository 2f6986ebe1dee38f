# After volume-claim, asks for a disk that Alibaba Cloud's Kubernetes (ACK) can give.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - patch: |
      apiVersion: v1
      kind: PersistentVolumeClaim
      metadata:
        name: quickbi-exporter
      spec:
        storageClassName: alicloud-disk-topology-alltype
        resources:
          requests: {storage: 20Gi} # the least that its disk classes accept
