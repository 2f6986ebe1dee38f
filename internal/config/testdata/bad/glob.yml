# want glob.yml:3: discovery.include: error parsing regexp
region: cn-hangzhou
discovery: {enabled: true, include: "*prod"}
