{{- if and (gt (int .Values.replicas) 1) (not .Values.store.redisSecret) }}
{{- fail "more than one replica needs store.redisSecret, as a volume has room for one process" }}
{{- end }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ include "auth5g.name" . }}
  labels:
    {{- include "auth5g.labels" . | nindent 4 }}
spec:
  serviceName: {{ include "auth5g.name" . }}-pods
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels:
      {{- include "auth5g.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "auth5g.labels" . | nindent 8 }}
      annotations:
        checksum/config: {{ include "auth5g.config" . | sha256sum | quote }}
        prometheus.io/scrape: "true"
        prometheus.io/port: {{ .Values.service.adminPort | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      containers:
        - name: auth5g
          image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [serve, --config, /etc/auth5g/auth5g.toml]
          {{- if .Values.store.redisSecret }}
          env:
            - name: AUTH5G_STORE
              valueFrom:
                secretKeyRef:
                  name: {{ .Values.store.redisSecret | quote }}
                  key: url
            - name: POD
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            - name: AUTH5G_SERVER__REPLICA_ROOT
              value: {{ include "auth5g.scheme" . }}://$(POD).{{ include "auth5g.name" . }}-pods.{{ include "auth5g.domain" . }}:{{ .Values.service.port }}
          {{- end }}
          ports:
            - name: sbi
              containerPort: {{ .Values.service.port }}
            - name: admin
              containerPort: {{ .Values.service.adminPort }}
          # /livez answers while a large store is being opened, so no probe for the start is needed.
          livenessProbe:
            httpGet: { path: /livez, port: admin }
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: admin }
            periodSeconds: 2
            timeoutSeconds: 2
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts:
            - name: config
              mountPath: /etc/auth5g
              readOnly: true
            {{- if not .Values.store.redisSecret }}
            - name: state
              mountPath: /var/lib/auth5g
            {{- end }}
      volumes:
        - name: config
          projected:
            defaultMode: 288
            sources:
              - configMap:
                  name: {{ include "auth5g.name" . }}
              {{- with .Values.secrets.encryption }}
              - secret:
                  name: {{ . | quote }}
                  items: [{ key: key, path: store.key }]
              {{- end }}
              {{- with .Values.secrets.log }}
              - secret:
                  name: {{ . | quote }}
                  items: [{ key: secret, path: log.secret }]
              {{- end }}
              {{- range prepend .Values.secrets.files .Values.secrets.tls | compact }}
              - secret:
                  name: {{ . | quote }}
              {{- end }}
      {{- with .Values.nodeSelector }}
      nodeSelector:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.tolerations }}
      tolerations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.affinity }}
      affinity:
        {{- toYaml . | nindent 8 }}
      {{- end }}
  {{- if not .Values.store.redisSecret }}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.store.volume.storageClassName }}
        storageClassName: {{ . | quote }}
        {{- end }}
        resources:
          requests:
            storage: {{ .Values.store.volume.size }}
  {{- end }}
