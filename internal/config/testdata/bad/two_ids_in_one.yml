# want two_ids_in_one.yml:4: workspaces: not a workspace ID
region: cn-hangzhou
workspaces:
  - a, b
