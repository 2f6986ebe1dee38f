apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: quickbi-exporter
spec:
  accessModes: [ReadWriteOnce]
  # Name one if the cluster has no default. A class may have a larger least size.
  # storageClassName: ""
  resources:
    requests: {storage: 1Gi}
