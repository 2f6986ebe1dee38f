# The demo, with Prometheus, Alertmanager and Grafana: docker compose -f deploy/compose.yml up --build
name: quickbi-demo

services:
  quickbi-exporter:
    build: ..
    command: [--demo, --storage.path=/var/lib/quickbi_exporter]
    ports: ["127.0.0.1:19520:19520"]
    read_only: true
    cap_drop: [ALL]
    volumes:
      - store:/var/lib/quickbi_exporter

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus/prometheus-compose.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/rules.yml:/etc/prometheus/rules.yml:ro

  alertmanager:
    image: prom/alertmanager:v0.28.1
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./alertmanager/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro

  grafana:
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/permission-sprawl.json
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/permission-sprawl.json:/etc/grafana/dashboards/permission-sprawl.json:ro

volumes:
  store:
