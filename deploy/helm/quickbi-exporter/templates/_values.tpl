{{/* Helm drops the defaults of a section that has nothing under it. This puts them back, and comes first in each template. */}}
{{- define "quickbi-exporter.defaults" -}}
{{- $defaults := dict
  "image" (dict "registry" "registry.example.com" "repository" "quickbi_exporter" "pullPolicy" "IfNotPresent")
  "config" (dict "region" "cn-hangzhou")
  "credentials" (dict "existingSecret" "quickbi-exporter-credentials")
  "service" (dict "type" "ClusterIP" "port" 19520)
  "serviceAccount" (dict "create" true)
  "persistence" (dict "enabled" false) "tls" (dict "enabled" false) "basicAuth" (dict "users" dict)
  "serviceMonitor" (dict "enabled" false) "prometheusRule" (dict "enabled" false) "dashboard" (dict "enabled" false) }}
{{- range $key, $section := $defaults }}
{{- if not (get $.Values $key) }}{{ $_ := set $.Values $key $section }}{{ end }}
{{- end }}
{{- end }}

{{/* Takes a list of the root context and a flag's name, and gives its first value in extraArgs. */}}
{{- define "quickbi-exporter.extraArg" -}}
{{- $line := printf "\n%s" (join "\n" ((first .).Values.extraArgs | default list)) }}
{{- $flag := printf "\n--%s[=\n]" (last . | regexQuoteMeta) }}
{{- regexReplaceAll $flag (regexFind (printf "%s.*" $flag) $line) "" }}
{{- end }}

{{/* Gives what the exporter's routes begin with, as the exporter works it out from extraArgs. */}}
{{- define "quickbi-exporter.routePrefix" -}}
{{- $external := include "quickbi-exporter.extraArg" (list . "web.external-url") | urlParse }}
{{- $prefix := include "quickbi-exporter.extraArg" (list . "web.route-prefix") | default $external.path }}
{{- print "/" $prefix | clean | trimSuffix "/" }}
{{- end }}

{{/* Takes a list of the chart's entries, the user's, and the key by which the user's replace them. */}}
{{- define "quickbi-exporter.extended" -}}
{{- $extra := index . 1 | default list }}
{{- $key := index . 2 }}
{{- $taken := list }}
{{- range $extra }}{{ $taken = append $taken (get . $key) }}{{ end }}
{{- $kept := list }}
{{- range index . 0 }}{{ if not (has (get . $key) $taken) }}{{ $kept = append $kept . }}{{ end }}{{ end }}
{{- with concat $kept $extra }}{{ toYaml . }}{{ end }}
{{- end }}

{{- define "quickbi-exporter.milliseconds" -}}
{{- $total := 0 }}
{{- range regexFindAll "[0-9]+[a-z]+" . -1 }}
{{- $total = add $total (mul (regexFind "[0-9]+" . | atoi) (get (dict "h" 3600000 "m" 60000 "s" 1000 "ms" 1) (regexFind "[a-z]+" .))) }}
{{- end }}
{{- $total }}
{{- end }}

{{/* Takes a list of a path and a value. Helm has read each number as a float, which holds 53 bits. */}}
{{- define "quickbi-exporter.refuseRounded" -}}
{{- $path := first . }}
{{- $value := last . }}
{{- if or (kindIs "map" $value) (kindIs "slice" $value) }}
{{- range $key, $inner := $value }}{{ include "quickbi-exporter.refuseRounded" (list (printf "%s.%v" $path $key) $inner) }}{{ end }}
{{- else if and (kindIs "float64" $value) (ge (maxf $value (mulf $value -1)) 9007199254740992.0) }}
{{- fail (printf "%s is a number too long for Helm, which has rounded it; put it in quotes, or use --set-string" $path) }}
{{- end }}
{{- end }}

{{/* An upgrade cannot change a claim, so one that exists keeps its size. */}}
{{- define "quickbi-exporter.claimSize" -}}
{{- $size := ternary "20Gi" "1Gi" (hasPrefix "alicloud-disk" (.Values.persistence.storageClass | default "")) }}
{{- if and .Release.IsUpgrade (not .Values.persistence.size) }}
{{- $existing := lookup "apps/v1" "StatefulSet" (include "quickbi-exporter.namespace" .) (include "quickbi-exporter.fullname" .) }}
{{- range dig "spec" "volumeClaimTemplates" list $existing }}{{ $size = .spec.resources.requests.storage }}{{ end }}
{{- end }}
{{- .Values.persistence.size | default $size }}
{{- end }}

{{/* Gives the name of the user's own volume that has the store, if an old pod and a new one would share that. */}}
{{- define "quickbi-exporter.sharedStoreVolume" -}}
{{- $path := include "quickbi-exporter.extraArg" (list . "storage.path") | default "/var/lib/quickbi_exporter" | clean }}
{{- $nearest := dict "mountPath" "" }}
{{- range concat (include "quickbi-exporter.volumeMounts" . | fromYamlArray) (.Values.extraVolumeMounts | default list) }}
{{- $mountPath := clean .mountPath }}
{{- if and (hasPrefix (print $mountPath "/") (print $path "/")) (ge (len $mountPath) (len $nearest.mountPath)) }}
{{- $nearest = dict "mountPath" $mountPath "name" .name }}
{{- end }}
{{- end }}
{{- range .Values.extraVolumes }}
{{- if and (eq .name $nearest.name) (not (hasKey . "emptyDir")) (not (hasKey . "ephemeral")) }}{{ .name }}{{ end }}
{{- end }}
{{- end }}
