{{- include "quickbi-exporter.defaults" . -}}
{{- if or .Values.tls.enabled .Values.basicAuth.users }}
{{- range $name, $hash := .Values.basicAuth.users }}
{{- if not (hasPrefix "$2" $hash) }}
{{- fail (printf "basicAuth.users.%s is not a bcrypt hash; make one with htpasswd -nB" $name) }}
{{- end }}
{{- end }}
apiVersion: v1
kind: Secret
{{ include "quickbi-exporter.metadata" (dict "root" . "suffix" "-web") }}
stringData:
  web.yml: |
    {{- if .Values.tls.enabled }}
    tls_server_config:
      cert_file: /etc/quickbi_exporter-tls/tls.crt
      key_file: /etc/quickbi_exporter-tls/tls.key
    {{- end }}
    {{- with .Values.basicAuth.users }}
    basic_auth_users:
      {{- toYaml . | nindent 6 }}
    {{- end }}
{{- end }}
