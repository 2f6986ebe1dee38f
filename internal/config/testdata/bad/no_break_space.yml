# want no_break_space.yml:2: region: a full-width or no-break space follows the colon
region: cn-hangzhou
workspaces: [a]
