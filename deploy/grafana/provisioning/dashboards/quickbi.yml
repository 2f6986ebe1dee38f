apiVersion: 1
providers:
  - name: Quick BI
    type: file
    options:
      path: /etc/grafana/dashboards
