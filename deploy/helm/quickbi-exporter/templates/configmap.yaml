{{- include "quickbi-exporter.defaults" . -}}
{{- $config := deepCopy .Values.config }}
{{- include "quickbi-exporter.refuseRounded" (list "config" $config) }}
{{- $discovery := $config.discovery | default dict }}
{{- if and (kindIs "map" $discovery) (kindIs "invalid" $discovery.enabled) (or $discovery (not $config.workspaces)) }}
{{- $_ := set $config "discovery" (set $discovery "enabled" true) }}
{{- end }}
{{- if .Values.baseline }}
{{- if gt (len .Values.baseline) 1048576 }}
{{- fail "baseline is larger than the 1 MiB that a ConfigMap holds; put it in the image or on a volume, and name it in config.baseline_file" }}
{{- end }}
{{- $_ := set $config "baseline_file" "baseline.yml" }}
{{- end }}
{{- if .Values.policy }}
{{- if gt (add (len .Values.policy) (len (.Values.baseline | default ""))) 1048576 }}
{{- fail "policy and baseline are larger than the 1 MiB that a ConfigMap holds; put one on a volume, and name it in config.policy_file or config.baseline_file" }}
{{- end }}
{{- $_ := set $config "policy_file" "policy.yml" }}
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
  {{- with .Values.policy }}
  policy.yml: {{ toJson . }}
  {{- end }}
