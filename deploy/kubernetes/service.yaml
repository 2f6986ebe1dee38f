apiVersion: v1
kind: Service
metadata:
  name: quickbi-exporter
  labels:
    app.kubernetes.io/name: quickbi-exporter
spec:
  selector:
    app.kubernetes.io/name: quickbi-exporter
  ports:
    - {name: http, port: 19520, targetPort: http}
