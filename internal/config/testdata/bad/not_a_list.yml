# want not_a_list.yml:3: workspaces: expected a list
region: cn-hangzhou
workspaces: a
