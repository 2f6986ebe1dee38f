apiVersion: v2
name: quickbi-exporter
description: Prometheus exporter for Alibaba Cloud Quick BI roles and permissions
type: application
version: 0.6.0
appVersion: 0.6.0
keywords: [prometheus, exporter, quickbi, audit]
