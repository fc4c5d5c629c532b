apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "auth5g.name" . }}
  labels:
    {{- include "auth5g.labels" . | nindent 4 }}
data:
  auth5g.toml: |
    {{- include "auth5g.config" . | nindent 4 }}
