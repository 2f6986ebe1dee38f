# want inline_secret.yml:4: credentials.access_key_secret: unknown key
region: cn-hangzhou
credentials:
  access_key_secret: CANARY
