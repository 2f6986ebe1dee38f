# want wide_space.yml:4: enabled: indented with a full-width or no-break space
region: cn-hangzhou
discovery:
　enabled: true
