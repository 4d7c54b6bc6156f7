# It expects a ConfigMap and a Secret, both named ontolive:
#   kubectl create configmap ontolive --from-file=ontolive.toml=config/production.toml --from-file=mapping.ttl --from-file=ontology.ttl
#   kubectl create secret generic ontolive --from-env-file=secrets.env
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ontolive
spec:
  replicas: 2
  selector:
    matchLabels: {app: ontolive}
  template:
    metadata:
      labels: {app: ontolive}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext: {runAsNonRoot: true}
      containers:
        - name: ontolive
          image: ontolive:0.1.0
          args: [serve, --config, /etc/ontolive/ontolive.toml]
          ports:
            - {name: http, containerPort: 8080}
          envFrom:
            - secretRef: {name: ontolive}
          volumeMounts:
            - {name: config, mountPath: /etc/ontolive, readOnly: true}
            - {name: scratch, mountPath: /tmp}
          startupProbe:
            httpGet: {path: /health/live, port: http}
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: {path: /health/live, port: http}
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /health/ready, port: http}
            periodSeconds: 5
            timeoutSeconds: 6
          lifecycle:
            # Time for the Service to stop sending requests here.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      volumes:
        - {name: config, configMap: {name: ontolive}}
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: ontolive
spec:
  selector: {app: ontolive}
  ports:
    - {name: http, port: 80, targetPort: http}
