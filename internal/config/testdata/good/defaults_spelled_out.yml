---
region: cn-hangzhou
workspaces:
  - 95296e95-ca89-4c7d-8af9-dedf0ad01234
  - {id: 7350a155-0e94-4c6c-8620-57bbec381234, name: 财务}
discovery: {enabled: no, include: ".*", exclude: "", refresh_interval: 10m}
api: {rate_limit: "20", concurrency: 8, timeout: 10000ms}
cache: {ttl: 0, max_staleness: 0.25h}
collect: {members: &off False, organization_roles: *off}
---
