{{- include "quickbi-exporter.defaults" . -}}
{{- if .Values.dashboard.enabled }}
apiVersion: v1
kind: ConfigMap
{{ include "quickbi-exporter.metadata" (dict "root" . "suffix" "-dashboard" "labels" .Values.dashboard.labels "annotations" .Values.dashboard.annotations) }}
data:
  quickbi-permission-sprawl.json: |
    {{- .Files.Get "files/permission-sprawl.json" | trim | nindent 4 }}
{{- end }}
