# want no_unit.yml:4: cache.ttl: the duration has no unit; add s, m or h
region: cn-hangzhou
cache:
  ttl: 30
