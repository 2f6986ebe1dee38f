# want alias_cycle.yml: with its aliases expanded
region: cn-hangzhou
workspaces: &a [*a]
