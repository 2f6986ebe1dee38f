# want two_documents.yml:4: a second YAML document
region: cn-hangzhou
workspaces: [a]
---
workspaces: [b]
