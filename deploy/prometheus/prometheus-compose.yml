# prometheus.yml, with the hosts of compose.yml.
rule_files:
  - rules.yml

scrape_configs:
  - job_name: quickbi
    # Enough for about 400 workspaces to be polled within each scrape; see
    # docs/performance.md. The rules need an interval of 2 minutes or less.
    scrape_interval: 1m
    scrape_timeout: 30s
    # Otherwise a target label such as scope or source would hide the exporter's own.
    honor_labels: true
    static_configs:
      # Replicas of one organization are targets of the same job.
      - targets: ["quickbi-exporter:19520"]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]
