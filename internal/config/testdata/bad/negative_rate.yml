# want negative_rate.yml:4: api.rate_limit: not a positive number; write one such as 20
region: cn-hangzhou
api:
  rate_limit: -5
