# want name_without_id.yml:4: workspaces: not a workspace ID
region: cn-hangzhou
workspaces:
  - name: Finance
