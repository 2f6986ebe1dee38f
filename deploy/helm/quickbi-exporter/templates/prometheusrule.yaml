{{- include "quickbi-exporter.defaults" . -}}
{{- if .Values.prometheusRule.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
{{ include "quickbi-exporter.metadata" (dict "root" . "labels" .Values.prometheusRule.additionalLabels) }}
spec:
  {{- .Files.Get "files/rules.yml" | nindent 2 }}
{{- end }}
