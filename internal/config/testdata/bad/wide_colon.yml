# want wide_colon.yml:2: region: full-width colon "："; write ":" and a space
region：cn-hangzhou
workspaces: [a]
