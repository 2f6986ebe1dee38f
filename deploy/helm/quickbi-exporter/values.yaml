nameOverride: ""
fullnameOverride: ""
namespaceOverride: ""
commonLabels: {}

image:
  # No image is published: build the Dockerfile, and name yours here.
  registry: registry.example.com
  repository: quickbi_exporter
  tag: "" # the chart's appVersion
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# Each replica polls by itself and has a store of its own. They share the account's quota.
replicaCount: 1

# The exporter's configuration file; see config.example.yml. With workspaces, just
# those are watched, unless discovery is set too. Without, discovery is on.
# Put long numbers, such as an external_id, in quotes.
config:
  region: cn-hangzhou
  # teams: [{name: finance, workspaces: "Finance.*"}]
# The approved roles: --set-file baseline=baseline.yml
baseline: ""
# The rules to check: --set-file policy=policy.yml
policy: ""
policyLists:
  # A Secret with the policy's lists and reviews, which it names as if they were beside it.
  existingSecret: ""
  # Or a volume, for names in Chinese, folders or more than 1 MiB, such as
  # {persistentVolumeClaim: {claimName: reviews}}. It is this folder beside the policy.
  volume: {}
  folder: reviews
# A changed configuration, baseline or policy takes effect without a new pod.
autoReloadInterval: 30s

credentials:
  # A Secret with ALIBABA_CLOUD_ACCESS_KEY_ID and ALIBABA_CLOUD_ACCESS_KEY_SECRET.
  existingSecret: quickbi-exporter-credentials
  # A RAM role through the service account, in place of the Secret.
  rrsa:
    enabled: false
    roleArn: ""
    oidcProviderArn: ""
    # With the cluster's region here, STS is called inside the VPC and not over the internet.
    vpcRegion: ""

# Off, the store is an emptyDir, which outlives a crash but not the pod.
# On, the workload is a StatefulSet with a claim for each replica.
# An upgrade cannot change the claim, so choose before you install.
persistence:
  enabled: false
  storageClass: "" # the cluster's default; on ACK, name alicloud-disk-topology-alltype
  size: "" # that of the release's claim; else 1Gi, or with an alicloud-disk class 20Gi, the least that those accept

tls:
  enabled: false
  # A Secret with tls.crt and tls.key, and for the ServiceMonitor ca.crt.
  existingSecret: ""
  serverName: "" # in the certificate; by default SERVICE.NAMESPACE.svc

basicAuth:
  # Names and their bcrypt hashes. Any entry turns basic auth on.
  users: {}
  # A Secret with the username and password that the ServiceMonitor sends.
  existingSecret: ""

service:
  type: ClusterIP
  port: 19520
  annotations: {}

serviceAccount:
  create: true
  name: ""
  annotations: {}

serviceMonitor:
  enabled: false
  additionalLabels: {}
  interval: 1m
  scrapeTimeout: 30s # or the interval, if that is shorter
  relabelings: []
  metricRelabelings: []

# Turn these two on in one release only: they cover every organization.
prometheusRule:
  enabled: false
  additionalLabels: {}
dashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"
  annotations: {}

resources:
  requests: {cpu: 100m, memory: 64Mi}
  limits: {memory: 384Mi}

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65534
  runAsGroup: 65534
  fsGroup: 65534
  seccompProfile: {type: RuntimeDefault}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

# An argument, variable, volume or mount here replaces the chart's own of that name or path.
extraArgs: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
podAnnotations: {}
podLabels: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: []
