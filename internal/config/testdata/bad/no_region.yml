# want no_region.yml: region: missing
workspaces: [a]
