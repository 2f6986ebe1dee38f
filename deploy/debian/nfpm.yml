# "make dist" sets the variables, and runs nfpm from the project's root.
name: quickbi-exporter
version: ${VERSION}
arch: ${ARCH}
section: net
maintainer: quickbi_exporter maintainers <maintainers@quickbi-exporter.invalid>
description: Prometheus exporter for Alibaba Cloud Quick BI roles and permissions
# procps has the kill that reloads the service.
depends: [ca-certificates, init-system-helpers, procps]
scripts:
  postinstall: deploy/debian/postinst.sh
  preremove: deploy/debian/prerm.sh
  postremove: deploy/debian/postrm.sh
contents:
  - {src: "${BINARY}", dst: /usr/bin/quickbi_exporter, expand: true, file_info: {mode: 0755}}
  - {src: config.example.yml, dst: /etc/quickbi_exporter/config.yml, type: config|noreplace, file_info: {mode: 0644}}
  - {src: deploy/debian/credentials.env, dst: /etc/quickbi_exporter/credentials.env, type: config|noreplace, file_info: {mode: 0600}}
  - {src: deploy/systemd/quickbi_exporter.service, dst: /lib/systemd/system/quickbi_exporter.service, file_info: {mode: 0644}}
  - {src: deploy/prometheus/rules.yml, dst: /usr/share/quickbi_exporter/rules.yml}
  - {src: deploy/grafana/permission-sprawl.json, dst: /usr/share/quickbi_exporter/permission-sprawl.json}
  - {src: deploy/alertmanager/*, dst: /usr/share/quickbi_exporter/}
  - {src: deploy/ram-policy.json, dst: /usr/share/quickbi_exporter/ram-policy.json}
  - {src: CHANGELOG.md, dst: /usr/share/doc/quickbi-exporter/CHANGELOG.md}
  - {src: docs/*, dst: /usr/share/doc/quickbi-exporter/}
