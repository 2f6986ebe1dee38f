# want key_twice.yml:4: workspaces: already set on line 3
region: cn-hangzhou
workspaces: [a]
workspaces: [b]
