# want tab.yml:4: enabled: indented with a tab; use spaces
region: cn-hangzhou
discovery:
	enabled: true
