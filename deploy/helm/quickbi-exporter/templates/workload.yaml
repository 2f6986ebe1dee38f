{{- $web := or .Values.tls.enabled .Values.basicAuth.users }}
{{- $rrsa := .Values.credentials.rrsa }}
apiVersion: apps/v1
kind: {{ ternary "StatefulSet" "Deployment" .Values.persistence.enabled }}
{{ include "quickbi-exporter.metadata" (dict "root" .) }}
spec:
  replicas: {{ .Values.replicaCount }}
  selector:
    matchLabels:
      {{- include "quickbi-exporter.selectorLabels" . | nindent 6 }}
  {{- if .Values.persistence.enabled }}
  serviceName: {{ include "quickbi-exporter.fullname" . }}
  podManagementPolicy: Parallel
  volumeClaimTemplates:
    - metadata: {name: store}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ .Values.persistence.size }}}
  {{- end }}
  template:
    metadata:
      labels:
        {{- merge (include "quickbi-exporter.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "quickbi-exporter.serviceAccountName" . }}
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range $key := list "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" }}
      {{- with get $.Values $key }}
      {{ $key }}:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      containers:
        - name: exporter
          {{- with .Values.image }}
          image: "{{ with .registry }}{{ . }}/{{ end }}{{ .repository }}:{{ .tag | default $.Chart.AppVersion }}{{ with .digest }}@{{ . }}{{ end }}"
          imagePullPolicy: {{ .pullPolicy }}
          {{- end }}
          args:
            - --config.file=/etc/quickbi_exporter/config.yml
            - --config.auto-reload-interval={{ .Values.autoReloadInterval }}
            - --storage.path=/var/lib/quickbi_exporter
            - --log.format=json
            {{- if $web }}
            - --web.config.file=/etc/quickbi_exporter-web/web.yml
            {{- end }}
            {{- range .Values.extraArgs }}
            - {{ quote . }}
            {{- end }}
          {{- if and .Values.credentials.existingSecret (not $rrsa.enabled) }}
          envFrom:
            - secretRef: {name: {{ .Values.credentials.existingSecret | quote }}}
          {{- end }}
          {{- if or $rrsa.enabled .Values.extraEnv }}
          env:
            {{- if $rrsa.enabled }}
            - {name: ALIBABA_CLOUD_ROLE_ARN, value: {{ quote $rrsa.roleArn }}}
            - {name: ALIBABA_CLOUD_OIDC_PROVIDER_ARN, value: {{ quote $rrsa.oidcProviderArn }}}
            - {name: ALIBABA_CLOUD_OIDC_TOKEN_FILE, value: /var/run/secrets/rrsa/token}
            - {name: ALIBABA_CLOUD_ECS_METADATA_DISABLED, value: "true"}
            {{- with $rrsa.vpcRegion }}
            - {name: ALIBABA_CLOUD_STS_REGION, value: {{ quote . }}}
            - {name: ALIBABA_CLOUD_VPC_ENDPOINT_ENABLED, value: "true"}
            {{- end }}
            {{- end }}
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          {{- end }}
          ports:
            - {name: http, containerPort: 19520}
          livenessProbe:
            {{- include "quickbi-exporter.probe" (dict "root" . "path" "/-/healthy") | nindent 12 }}
          readinessProbe:
            {{- include "quickbi-exporter.probe" (dict "root" . "path" "/-/ready") | nindent 12 }}
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            - {name: config, mountPath: /etc/quickbi_exporter, readOnly: true}
            - {name: store, mountPath: /var/lib/quickbi_exporter}
            {{- if $web }}
            - {name: web, mountPath: /etc/quickbi_exporter-web, readOnly: true}
            {{- end }}
            {{- if .Values.tls.enabled }}
            - {name: tls, mountPath: /etc/quickbi_exporter-tls, readOnly: true}
            {{- end }}
            {{- if $rrsa.enabled }}
            - {name: rrsa, mountPath: /var/run/secrets/rrsa, readOnly: true}
            {{- end }}
            {{- with .Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap: {name: {{ include "quickbi-exporter.fullname" . }}}
        {{- if not .Values.persistence.enabled }}
        - name: store
          emptyDir: {}
        {{- end }}
        {{- if $web }}
        - name: web
          secret: {secretName: {{ include "quickbi-exporter.fullname" . }}-web}
        {{- end }}
        {{- if .Values.tls.enabled }}
        - name: tls
          secret: {secretName: {{ .Values.tls.existingSecret | quote }}}
        {{- end }}
        {{- if $rrsa.enabled }}
        - name: rrsa
          projected:
            sources:
              - serviceAccountToken: {audience: sts.aliyuncs.com, expirationSeconds: 3600, path: token}
        {{- end }}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
