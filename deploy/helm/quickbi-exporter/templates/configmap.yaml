{{- $config := deepCopy .Values.config }}
{{- if .Values.baseline }}
{{- $_ := set $config "baseline_file" "baseline.yml" }}
{{- end }}
apiVersion: v1
kind: ConfigMap
{{ include "quickbi-exporter.metadata" (dict "root" .) }}
data:
  config.yml: |
    {{- toYaml $config | nindent 4 }}
  {{- with .Values.baseline }}
  baseline.yml: {{ toJson . }}
  {{- end }}
