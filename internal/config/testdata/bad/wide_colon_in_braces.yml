# want wide_colon_in_braces.yml:4: name: full-width colon
region: cn-hangzhou
workspaces:
  - {id: a, name：b}
