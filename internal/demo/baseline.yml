# Approved Quick BI roles. Compare with: quickbi_exporter diff FILE
version: 1
workspace_roles:
  - id: 25
    name: "空间管理员"
    type: system
    permissions:
      analysis: [edit, list]
      cube: [edit, list, use]
      dashboard_create: [edit, list]
      data_form: [edit, list]
      datasource: [edit, list, use]
      offline_download: [edit, list]
      portal_create: [edit, list]
      quick_etl: [edit, list]
      report_create: [edit, list]
      screen_create: [edit, list]
  - id: 26
    name: "空间开发者"
    type: system
    permissions:
      analysis: [edit, list]
      cube: [edit, list, use]
      dashboard_create: [edit, list]
      data_form: [edit, list]
      datasource: [edit, list, use]
      offline_download: [edit, list]
      portal_create: [edit, list]
      quick_etl: [edit, list]
      report_create: [edit, list]
      screen_create: [edit, list]
  - id: 27
    name: "空间分析师"
    type: system
    permissions:
      analysis: [edit, list]
      cube: [list, use]
      dashboard_create: [edit, list]
      data_form: [list]
      datasource: [list]
      offline_download: [edit, list]
      portal_create: [edit, list]
      quick_etl: [list]
      report_create: [edit, list]
      screen_create: [edit, list]
  - id: 30
    name: "空间查看者"
    type: system
    permissions:
      analysis: [list]
      cube: [list]
      dashboard_create: [list]
      data_form: [list]
      datasource: [list]
      offline_download: [list]
      portal_create: [list]
      quick_etl: [list]
      report_create: [list]
      screen_create: [list]
  - id: 40117
    name: "Report publisher"
    type: custom
    permissions:
      cube: [list, use]
      dashboard_create: [edit, list]
      portal_create: [edit, list]
      report_create: [edit, list]
  - id: 40152
    name: "数据工程师"
    type: custom
    permissions:
      cube: [edit, list, use]
      datasource: [edit, list, use]
      quick_etl: [edit, list]
  - id: 40203
    name: "External auditor"
    type: custom
    permissions:
      dashboard_create: [list]
      offline_download: [list]
      report_create: [list]
  - id: 40288
    name: "门店店长"
    type: custom
    permissions:
      dashboard_create: [list]
      data_form: [edit, list]
    missing_in:
      "7b04e9f6-5d28-4a73-b6e1-e93a20c5d404":
        data_form: [edit, list]
  - id: 40305
    name: "Summer intern"
    type: custom
    permissions:
      dashboard_create: [list]
  - id: 40412
    name: "新建角色"
    type: custom
    permissions:
organization_roles:
  - id: 50012
    name: "Embedding developer"
    type: custom
    permissions:
      - admin_authorize3rd
      - developer_openapi
  - id: 111111111
    name: "组织管理员"
    type: system
    permissions:
      - admin_authorize3rd
      - component_manage
      - custom_driver
      - data_service
      - developer_openapi
      - enterprise_safety
      - offline_download
      - open_platform_custom_plugin
      - organization_ask
      - quick_monitor
      - resource_package
      - subscription
      - template_open
  - id: 111111112
    name: "权限管理员"
    type: system
    permissions:
      - enterprise_safety
      - quick_monitor
      - subscription
  - id: 111111113
    name: "普通用户"
    type: system
    permissions:
      - quick_monitor
      - subscription
