# want users_without_members.yml:4: collect.users: needs to know who holds each role; set collect.members
region: cn-hangzhou
workspaces: [w]
collect: {users: true}
