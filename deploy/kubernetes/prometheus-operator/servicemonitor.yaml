apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: quickbi-exporter
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: quickbi-exporter
  endpoints:
    - {port: http, interval: 1m, scrapeTimeout: 30s, honorLabels: true}
