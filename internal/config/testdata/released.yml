region: cn-hangzhou
endpoint: quickbi-public-vpc.cn-hangzhou.aliyuncs.com
workspaces:
  - 95296e95-ca89-4c7d-8af9-dedf0ad01234
  - {id: 7350a155-0e94-4c6c-8620-57bbec381234, name: Finance}
discovery: {enabled: true, include: "a.*", exclude: b, refresh_interval: 1m}
credentials:
  access_key_id_file: /id
  access_key_secret_file: /secret
  security_token_file: /token
  role_arn: acs:ram::1:role/r
api: {rate_limit: 5, concurrency: 2, timeout: 3s}
cache: {ttl: 30s, max_staleness: 1h}
collect: {members: true, organization_roles: true, aggregate_permissions: true}
baseline_file: baseline.yml
