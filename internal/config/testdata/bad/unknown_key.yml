# want unknown_key.yml:4: api.ratelimit: unknown key; check its spelling and indentation (valid here: concurrency, rate_limit, timeout)
region: cn-hangzhou
api:
  ratelimit: 5
