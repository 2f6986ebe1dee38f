{{- define "quickbi-exporter.name" -}}
{{- default .Chart.Name .Values.nameOverride | trunc 63 | trimSuffix "-" }}
{{- end }}

{{/* Short enough for the suffixes of a StatefulSet's pods and labels. */}}
{{- define "quickbi-exporter.fullname" -}}
{{- $name := include "quickbi-exporter.name" . }}
{{- $joined := ternary .Release.Name (printf "%s-%s" .Release.Name $name) (contains $name .Release.Name) }}
{{- default $joined .Values.fullnameOverride | trunc 52 | trimSuffix "-" }}
{{- end }}

{{- define "quickbi-exporter.namespace" -}}
{{- default .Release.Namespace .Values.namespaceOverride }}
{{- end }}

{{- define "quickbi-exporter.serviceAccountName" -}}
{{- default (ternary (include "quickbi-exporter.fullname" .) "default" (not (not .Values.serviceAccount.create))) .Values.serviceAccount.name }}
{{- end }}

{{- define "quickbi-exporter.selectorLabels" -}}
app.kubernetes.io/name: {{ include "quickbi-exporter.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* No value can override the selector's labels, or nothing would select the pods. */}}
{{- define "quickbi-exporter.labels" -}}
{{- $own := dict "app.kubernetes.io/version" .Chart.AppVersion "app.kubernetes.io/managed-by" .Release.Service "helm.sh/chart" (printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_") }}
{{- merge (include "quickbi-exporter.selectorLabels" . | fromYaml) (.Values.commonLabels | default dict) $own | toYaml }}
{{- end }}

{{/* Takes a dict of the root context and, if need be, a name, a suffix, labels and annotations. */}}
{{- define "quickbi-exporter.metadata" -}}
metadata:
  name: {{ .name | default (include "quickbi-exporter.fullname" .root) }}{{ .suffix }}
  namespace: {{ include "quickbi-exporter.namespace" .root | quote }}
  labels:
    {{- merge (dict) (.labels | default dict) (include "quickbi-exporter.labels" .root | fromYaml) | toYaml | nindent 4 }}
  {{- with .annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}

{{/* Basic auth guards the health routes too, and a probe has no password. */}}
{{- define "quickbi-exporter.probe" -}}
{{- if .root.Values.basicAuth.users -}}
tcpSocket: {port: http}
{{- else -}}
httpGet: {path: {{ print (include "quickbi-exporter.routePrefix" .root) .path | quote }}, port: http, scheme: {{ ternary "HTTPS" "HTTP" (not (not .root.Values.tls.enabled)) }}}
{{- end }}
timeoutSeconds: 5
{{- end }}
