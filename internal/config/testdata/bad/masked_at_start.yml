# want masked_at_start.yml:4: workspaces: the value is still masked
region: cn-hangzhou
workspaces:
  - ****6e95-ca89
