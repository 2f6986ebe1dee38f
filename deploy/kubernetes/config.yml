# See config.example.yml for all keys.
region: cn-hangzhou
discovery:
  enabled: true
