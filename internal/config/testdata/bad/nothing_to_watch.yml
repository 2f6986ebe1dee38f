# want nothing_to_watch.yml: workspaces: nothing to watch
region: cn-hangzhou
