# want variable.yml:2: region: this looks like a variable
region: ${REGION}
workspaces: [w]
