apiVersion: apps/v1
kind: Deployment
metadata:
  name: quickbi-exporter
  labels:
    app.kubernetes.io/name: quickbi-exporter
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: quickbi-exporter
  template:
    metadata:
      labels:
        app.kubernetes.io/name: quickbi-exporter
    spec:
      serviceAccountName: quickbi-exporter
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65534
        runAsGroup: 65534
        fsGroup: 65534
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: exporter
          image: quickbi_exporter
          args:
            - --config.file=/etc/quickbi_exporter/config.yml
            - --storage.path=/var/lib/quickbi_exporter
            - --log.format=json
          envFrom:
            # You create it, with ALIBABA_CLOUD_ACCESS_KEY_ID and ALIBABA_CLOUD_ACCESS_KEY_SECRET.
            - secretRef: {name: quickbi-exporter-credentials}
          ports:
            - {name: http, containerPort: 19520}
          # A policy's large reviews are read before the port opens.
          startupProbe:
            httpGet: {path: /-/healthy, port: http}
            timeoutSeconds: 5
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /-/healthy, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /-/ready, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 64Mi}
            limits: {memory: 384Mi} # ample for 1,000 workspaces of 10 roles
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/quickbi_exporter, readOnly: true}
            - {name: store, mountPath: /var/lib/quickbi_exporter}
      volumes:
        - name: config
          configMap: {name: quickbi-exporter}
        # It outlives a crash, but not the pod. The volume-claim component does.
        - name: store
          emptyDir: {}
