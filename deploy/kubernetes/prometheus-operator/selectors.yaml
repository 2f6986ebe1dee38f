# Lets a label with includeSelectors reach the ServiceMonitor, or it would scrape every copy.
commonLabels:
  - {group: monitoring.coreos.com, kind: ServiceMonitor, path: spec/selector/matchLabels, create: true}
