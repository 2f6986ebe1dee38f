region: "cn-hangzhou "
workspaces:
  - " 95296e95-ca89-4c7d-8af9-dedf0ad01234 "
  - {id: 7350a155-0e94-4c6c-8620-57bbec381234, name: 财务}
