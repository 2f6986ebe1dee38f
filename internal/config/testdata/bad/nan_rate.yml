# want nan_rate.yml:3: api.rate_limit: not a positive number
region: cn-hangzhou
api: {rate_limit: NaN}
