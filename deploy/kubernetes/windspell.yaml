apiVersion: apps/v1
kind: Deployment
metadata:
  name: windspell
  labels: &labels
    app.kubernetes.io/name: windspell
spec:
  # At most one for each input partition has work.
  replicas: 2
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      # The service commits, flushes and exits within 10 seconds of SIGTERM.
      terminationGracePeriodSeconds: 20
      automountServiceAccountToken: false
      # Otherwise the Service below would add WINDSPELL_PORT and the like to the environment.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: windspell
          image: windspell
          args: ["run", "--config", "/etc/windspell/windspell.toml", "--log-format", "json"]
          envFrom:
            - secretRef:
                name: windspell
          ports:
            - name: http
              containerPort: 9464
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 20
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: { cpu: 500m, memory: 1Gi }
            limits: { cpu: "2", memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: ["ALL"]
          volumeMounts:
            - { name: settings, mountPath: /etc/windspell, readOnly: true }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: settings
          configMap:
            name: windspell
        - name: scratch
          emptyDir: {}
---
# Headless, since Prometheus must scrape every pod, ready or not.
apiVersion: v1
kind: Service
metadata:
  name: windspell
  labels:
    app.kubernetes.io/name: windspell
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: windspell
  ports:
    - name: http
      port: 9464
      targetPort: http
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: windspell
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: windspell
