apiVersion: v1
kind: ServiceAccount
metadata:
  name: quickbi-exporter
automountServiceAccountToken: false
