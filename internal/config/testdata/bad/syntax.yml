# want syntax.yml:4: enabled: not valid YAML
region: cn-hangzhou
discovery: on
  enabled: true
