apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "auth5g.name" . }}
  labels:
    {{- include "auth5g.labels" . | nindent 4 }}
spec:
  maxUnavailable: {{ .Values.disruptionBudget.maxUnavailable }}
  selector:
    matchLabels:
      {{- include "auth5g.selector" . | nindent 6 }}
