# want half_a_key.yml:3: credentials: incomplete; set both
region: cn-hangzhou
credentials: {access_key_id_file: id}
