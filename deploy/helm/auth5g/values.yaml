# No image is published. Build deploy/Containerfile, and push it to a registry of your own.
image:
  repository: auth5g
  # The default is the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# The configuration file, with the sections and keys of docs/configuration.md. It must name
# peers.nrf, peers.scp or peers.udm. The chart sets the addresses, the store and the files below.
config:
  server:
    # Requests are served for this long after a pod is told to stop.
    drain: 5s
  network: {}
  peers: {}
  log:
    format: json

# More than one needs Redis.
replicas: 1

store:
  # The name of a Secret whose key `url` is the URL of Redis. Without one, keys are kept on a volume.
  redisSecret: ""
  volume:
    size: 2Gi
    storageClassName: ""

# The names of Secrets. Each is left out if it is empty.
secrets:
  # Its key `key` holds 64 hex digits that encrypt the store.
  encryption: ""
  # Its key `secret` makes the pseudonyms in the log, so that all pods give the same.
  log: ""
  # Its keys are tls.crt, tls.key and ca.crt, as cert-manager writes them.
  tls: ""
  # Each key of these becomes a file that `config` can name, such as a RADIUS secret.
  files: []

# With `secrets.tls`, whether clients must show a certificate.
mutualTls: true

service:
  port: 7777
  adminPort: 9777

clusterDomain: cluster.local

disruptionBudget:
  maxUnavailable: 1

resources:
  requests:
    cpu: 250m
    memory: 256Mi

podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
