# Approved Quick BI roles. Compare with: quickbi_exporter diff FILE
version: 1
workspace_roles:
  - id: 25
    name: "空间管理员"
    type: system
    permissions:
      cube: [edit, list, use]
      datasource: [unspecified]
  - id: 40117
    name: "Report \"publisher\""
    type: custom
    permissions:
      dashboard_create: [edit, list]
    missing_in:
      "7350a155-0e94-4c6c-8620-57bbec381234":
        dashboard_create: [edit]
  - id: 9223372036854775807
    name: "Empty"
    type: custom
    permissions:
organization_roles:
  - id: 111111113
    name: "普通用户"
    type: system
    permissions:
      - quick_monitor
      - subscription
