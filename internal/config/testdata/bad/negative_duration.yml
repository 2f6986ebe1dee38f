# want negative_duration.yml:3: cache.ttl: a duration cannot be negative
region: cn-hangzhou
cache: {ttl: -1s}
