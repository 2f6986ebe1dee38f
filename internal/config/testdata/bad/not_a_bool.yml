# want not_a_bool.yml:3: collect.members: write true or false
region: cn-hangzhou
collect: {members: maybe}
