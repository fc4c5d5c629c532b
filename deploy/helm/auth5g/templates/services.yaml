apiVersion: v1
kind: Service
metadata:
  name: {{ include "auth5g.name" . }}
  labels:
    {{- include "auth5g.labels" . | nindent 4 }}
spec:
  selector:
    {{- include "auth5g.selector" . | nindent 4 }}
  ports:
    - name: sbi
      port: {{ .Values.service.port }}
      targetPort: sbi
---
# This gives each pod a name of its own, under which it registers at the NRF.
apiVersion: v1
kind: Service
metadata:
  name: {{ include "auth5g.name" . }}-pods
  labels:
    {{- include "auth5g.labels" . | nindent 4 }}
spec:
  clusterIP: None
  # A pod registers before it is ready, and finishes its authentications after that has ended.
  publishNotReadyAddresses: true
  selector:
    {{- include "auth5g.selector" . | nindent 4 }}
  ports:
    - name: sbi
      port: {{ .Values.service.port }}
    - name: admin
      port: {{ .Values.service.adminPort }}
