{{- include "quickbi-exporter.defaults" . -}}
{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
{{ include "quickbi-exporter.metadata" (dict "root" . "labels" .Values.serviceMonitor.additionalLabels) }}
spec:
  selector:
    matchLabels:
      {{- include "quickbi-exporter.selectorLabels" . | nindent 6 }}
  endpoints:
    - port: http
      honorLabels: true
      {{- $prefix := include "quickbi-exporter.routePrefix" . }}
      {{- $path := include "quickbi-exporter.extraArg" (list . "web.telemetry-path") }}
      {{- if or $prefix $path }}
      path: {{ print $prefix ($path | default "/metrics") | quote }}
      {{- end }}
      {{- $interval := .Values.serviceMonitor.interval | default "1m" }}
      {{- $timeout := .Values.serviceMonitor.scrapeTimeout | default "30s" }}
      interval: {{ $interval }}
      scrapeTimeout: {{ ternary $interval $timeout (gt (include "quickbi-exporter.milliseconds" $timeout | int) (include "quickbi-exporter.milliseconds" $interval | int)) }}
      {{- if .Values.tls.enabled }}
      scheme: https
      tlsConfig:
        ca:
          secret: {name: {{ .Values.tls.existingSecret | quote }}, key: ca.crt}
        serverName: {{ .Values.tls.serverName | default (printf "%s.%s.svc" (include "quickbi-exporter.fullname" .) (include "quickbi-exporter.namespace" .)) | quote }}
      {{- end }}
      {{- if .Values.basicAuth.users }}
      {{- $secret := required "the ServiceMonitor needs a password; set basicAuth.existingSecret" .Values.basicAuth.existingSecret }}
      basicAuth:
        username: {name: {{ $secret | quote }}, key: username}
        password: {name: {{ $secret | quote }}, key: password}
      {{- end }}
      {{- range $key := list "relabelings" "metricRelabelings" }}
      {{- with get $.Values.serviceMonitor $key }}
      {{ $key }}:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
{{- end }}
