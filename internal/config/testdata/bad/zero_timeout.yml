# want zero_timeout.yml:3: api.timeout: must be above zero
region: cn-hangzhou
api: {timeout: 0s}
