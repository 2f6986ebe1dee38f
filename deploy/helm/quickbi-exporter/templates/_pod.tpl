{{- define "quickbi-exporter.env" -}}
{{- with .Values.credentials.rrsa }}
{{- if .enabled }}
- {name: ALIBABA_CLOUD_ROLE_ARN, value: {{ quote .roleArn }}}
- {name: ALIBABA_CLOUD_OIDC_PROVIDER_ARN, value: {{ quote .oidcProviderArn }}}
- {name: ALIBABA_CLOUD_OIDC_TOKEN_FILE, value: /var/run/secrets/rrsa/token}
- {name: ALIBABA_CLOUD_ECS_METADATA_DISABLED, value: "true"}
{{- with .vpcRegion }}
- {name: ALIBABA_CLOUD_STS_REGION, value: {{ quote . }}}
- {name: ALIBABA_CLOUD_VPC_ENDPOINT_ENABLED, value: "true"}
{{- end }}
{{- end }}
{{- end }}
{{- end }}

{{- define "quickbi-exporter.volumeMounts" -}}
- {name: config, mountPath: /etc/quickbi_exporter, readOnly: true}
- {name: store, mountPath: /var/lib/quickbi_exporter}
{{- if (.Values.policyLists).volume }}
- {name: lists, mountPath: {{ print "/etc/quickbi_exporter/" (.Values.policyLists.folder | default "reviews") | quote }}, readOnly: true}
{{- end }}
{{- if or .Values.tls.enabled .Values.basicAuth.users }}
- {name: web, mountPath: /etc/quickbi_exporter-web, readOnly: true}
{{- end }}
{{- if .Values.tls.enabled }}
- {name: tls, mountPath: /etc/quickbi_exporter-tls, readOnly: true}
{{- end }}
{{- if (.Values.credentials.rrsa).enabled }}
- {name: rrsa, mountPath: /var/run/secrets/rrsa, readOnly: true}
{{- end }}
{{- end }}

{{- define "quickbi-exporter.volumes" -}}
- name: config
  {{- with (.Values.policyLists).existingSecret }}
  projected:
    sources:
      - configMap: {name: {{ include "quickbi-exporter.fullname" $ }}}
      - secret: {name: {{ quote . }}}
  {{- else }}
  configMap: {name: {{ include "quickbi-exporter.fullname" . }}}
  {{- end }}
{{- with (.Values.policyLists).volume }}
- name: lists
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- if not .Values.persistence.enabled }}
- name: store
  emptyDir: {}
{{- end }}
{{- if or .Values.tls.enabled .Values.basicAuth.users }}
- name: web
  secret: {secretName: {{ include "quickbi-exporter.fullname" . }}-web}
{{- end }}
{{- if .Values.tls.enabled }}
- name: tls
  secret: {secretName: {{ .Values.tls.existingSecret | quote }}}
{{- end }}
{{- if (.Values.credentials.rrsa).enabled }}
- name: rrsa
  projected:
    sources:
      - serviceAccountToken: {audience: sts.aliyuncs.com, expirationSeconds: 3600, path: token}
{{- end }}
{{- end }}
