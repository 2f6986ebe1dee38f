{{- include "quickbi-exporter.defaults" . -}}
{{- $web := or .Values.tls.enabled .Values.basicAuth.users }}
{{- $rrsa := .Values.credentials.rrsa | default dict }}
{{- range .Values.extraVolumes }}
{{- if and (eq .name "store") $.Values.persistence.enabled }}
{{- fail "extraVolumes has a volume named store, which the claim of persistence.enabled would replace; remove that volume to keep the history that the claim has, or turn persistence off" }}
{{- end }}
{{- end }}
apiVersion: apps/v1
kind: {{ ternary "StatefulSet" "Deployment" (not (not .Values.persistence.enabled)) }}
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
          requests: {storage: {{ include "quickbi-exporter.claimSize" . }}}
  {{- else if include "quickbi-exporter.sharedStoreVolume" . }}
  # One process holds the store at a time. A server-side apply could not change to Recreate.
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 0, maxUnavailable: 1}
  {{- end }}
  template:
    metadata:
      labels:
        {{- merge (include "quickbi-exporter.labels" . | fromYaml) (.Values.podLabels | default dict) | toYaml | nindent 8 }}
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
            {{- $flags := list (list "config.file" "/etc/quickbi_exporter/config.yml") (list "config.auto-reload-interval" (.Values.autoReloadInterval | default "30s"))
              (list "storage.path" "/var/lib/quickbi_exporter") (list "log.format" "json") }}
            {{- if $web }}{{ $flags = append $flags (list "web.config.file" "/etc/quickbi_exporter-web/web.yml") }}{{ end }}
            {{- range $flags }}
            {{- if not (regexMatch (printf "(?m)^--%s(=|$)" (first . | regexQuoteMeta)) (join "\n" ($.Values.extraArgs | default list))) }}
            - --{{ first . }}={{ last . }}
            {{- end }}
            {{- end }}
            {{- range .Values.extraArgs }}
            - {{ quote . }}
            {{- end }}
          {{- if and .Values.credentials.existingSecret (not $rrsa.enabled) }}
          envFrom:
            - secretRef: {name: {{ .Values.credentials.existingSecret | quote }}}
          {{- end }}
          {{- with include "quickbi-exporter.extended" (list (include "quickbi-exporter.env" . | fromYamlArray) .Values.extraEnv "name") }}
          env:
            {{- . | nindent 12 }}
          {{- end }}
          ports:
            - {name: http, containerPort: {{ include "quickbi-exporter.extraArg" (list . "web.listen-address") | regexFind "[1-9][0-9]*$" | default 19520 }}}
          # A policy's large reviews are read before the port opens.
          startupProbe:
            {{- include "quickbi-exporter.probe" (dict "root" . "path" "/-/healthy") | nindent 12 }}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            {{- include "quickbi-exporter.probe" (dict "root" . "path" "/-/healthy") | nindent 12 }}
          readinessProbe:
            {{- include "quickbi-exporter.probe" (dict "root" . "path" "/-/ready") | nindent 12 }}
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            {{- include "quickbi-exporter.extended" (list (include "quickbi-exporter.volumeMounts" . | fromYamlArray) .Values.extraVolumeMounts "mountPath") | nindent 12 }}
      volumes:
        {{- include "quickbi-exporter.extended" (list (include "quickbi-exporter.volumes" . | fromYamlArray) .Values.extraVolumes "name") | nindent 8 }}
