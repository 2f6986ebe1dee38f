# RAM Roles for Service Accounts (RRSA) in place of the Secret. Fill in the two ARNs.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata:
        name: quickbi-exporter
      spec:
        template:
          spec:
            containers:
              - name: exporter
                envFrom: null
                env:
                  - {name: ALIBABA_CLOUD_ROLE_ARN, value: "acs:ram::ACCOUNT_ID:role/quickbi-exporter"}
                  - {name: ALIBABA_CLOUD_OIDC_PROVIDER_ARN, value: "acs:ram::ACCOUNT_ID:oidc-provider/ack-rrsa-CLUSTER_ID"}
                  - {name: ALIBABA_CLOUD_OIDC_TOKEN_FILE, value: /var/run/secrets/rrsa/token}
                  # With the cluster's region here, STS is called inside the VPC and not over the internet.
                  - {name: ALIBABA_CLOUD_STS_REGION, value: ""}
                  - {name: ALIBABA_CLOUD_VPC_ENDPOINT_ENABLED, value: "true"}
                  # So that a failure never falls back to the node's role.
                  - {name: ALIBABA_CLOUD_ECS_METADATA_DISABLED, value: "true"}
                volumeMounts:
                  - {name: rrsa, mountPath: /var/run/secrets/rrsa, readOnly: true}
            volumes:
              - name: rrsa
                projected:
                  sources:
                    - serviceAccountToken: {audience: sts.aliyuncs.com, expirationSeconds: 3600, path: token}
