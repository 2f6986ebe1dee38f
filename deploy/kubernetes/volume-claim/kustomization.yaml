# Keeps the store on a volume, for one replica.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - claim.yaml
patches:
  - patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata:
        name: quickbi-exporter
      spec:
        # One process holds the store at a time. A server-side apply could not change to Recreate.
        strategy:
          type: RollingUpdate
          rollingUpdate: {maxSurge: 0, maxUnavailable: 1}
        template:
          spec:
            volumes:
              - name: store
                emptyDir: null
                persistentVolumeClaim: {claimName: quickbi-exporter}
