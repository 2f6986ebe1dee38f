# want external_id_alone.yml:4: credentials: external_id is for assuming a role
region: cn-hangzhou
workspaces: [w]
credentials: {external_id: CANARY}
