{{- include "quickbi-exporter.defaults" . -}}
apiVersion: v1
kind: Service
{{ include "quickbi-exporter.metadata" (dict "root" . "annotations" .Values.service.annotations) }}
spec:
  type: {{ .Values.service.type }}
  selector:
    {{- include "quickbi-exporter.selectorLabels" . | nindent 4 }}
  ports:
    - {name: http, port: {{ .Values.service.port }}, targetPort: http}
