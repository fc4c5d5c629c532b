{{- define "auth5g.name" -}}
{{- ternary .Release.Name (printf "%s-auth5g" .Release.Name) (contains "auth5g" .Release.Name) | trunc 52 | trimSuffix "-" -}}
{{- end -}}

{{- define "auth5g.selector" -}}
app.kubernetes.io/name: auth5g
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end -}}

{{- define "auth5g.labels" -}}
{{ include "auth5g.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{- define "auth5g.scheme" -}}
{{- if .Values.secrets.tls }}https{{ else }}http{{ end -}}
{{- end -}}

{{- define "auth5g.domain" -}}
{{ .Release.Namespace }}.svc.{{ .Values.clusterDomain }}
{{- end -}}

{{/* The configuration file: what the chart knows, under what the user has given. */}}
{{- define "auth5g.config" -}}
{{- $peers := .Values.config.peers | default dict -}}
{{- if not (or $peers.nrf $peers.scp $peers.udm) -}}
{{- fail "set config.peers.nrf, config.peers.scp or config.peers.udm" -}}
{{- end -}}
{{- $port := int .Values.service.port -}}
{{- $root := printf "%s://%s.%s:%d" (include "auth5g.scheme" .) (include "auth5g.name" .) (include "auth5g.domain" .) $port -}}
{{- $server := dict "listen" (printf "0.0.0.0:%d" $port) "admin" (printf "0.0.0.0:%d" (int .Values.service.adminPort)) "api_root" $root -}}
{{- $own := dict "server" $server "store" dict "log" dict -}}
{{- if not .Values.store.redisSecret -}}
{{- $_ := set $own.store "url" "file:/var/lib/auth5g/store" -}}
{{- end -}}
{{- if .Values.secrets.encryption -}}
{{- $_ := set $own.store "encryption_key_files" (list "store.key") -}}
{{- end -}}
{{- if .Values.secrets.log -}}
{{- $_ := set $own.log "secret_file" "log.secret" -}}
{{- end -}}
{{- if .Values.secrets.tls -}}
{{- $_ := set $own "tls" (dict "certificate" "tls.crt" "key" "tls.key" "ca" "ca.crt" "mutual" .Values.mutualTls) -}}
{{- end -}}
{{- /* Helm reads every number in a values file as a fraction. */ -}}
{{- regexReplaceAll "(?m)( = [0-9]+)\\.0$" (mergeOverwrite $own (deepCopy .Values.config) | toToml) "${1}" -}}
{{- end -}}
