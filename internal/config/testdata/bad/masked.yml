# want masked.yml:4: workspaces: the value is still masked with ****; copy all of it
region: cn-hangzhou
workspaces:
  - 95296e95-ca89-4c7d-8af9-dedf0ad0****
