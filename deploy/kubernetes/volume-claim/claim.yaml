apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: quickbi-exporter
spec:
  accessModes: [ReadWriteOnce]
  # Name one if the cluster has no default. On ACK, add the ack-disk component, or this stays pending.
  # storageClassName: ""
  resources:
    requests: {storage: 1Gi}
