# A whole configuration for Alertmanager 0.32 or later, which posts to a chat robot
# with no bridge. docs/chat.md has the steps.
templates: [quickbi.tmpl]

route:
  receiver: dingtalk # or feishu, or wecom; here and in the routes below
  # A burst is one message, and each group sends at most one in 2 minutes, far under
  # the robots' 20 a minute. If you change group_interval, change $newFor in quickbi.tmpl.
  group_by: [job, cluster, namespace]
  group_wait: 30s
  group_interval: 2m
  repeat_interval: 1d
  routes:
    # An example of a team whose robot gets its own alerts, while the routes below still get all.
    # docs/teams.md says how to turn it on.
    #team - matchers: ['workspace_team = "finance"']
    #team   receiver: team-finance
    #team   continue: true
    #team   routes:
    #team     - {matchers: ['change_id != ""'], receiver: team-finance-changes}
    # Changes, and states that last until someone acts, have groups apart from failures.
    - matchers: ['alertname =~ "QuickBI(NewCustom.*|RoleGainedPermission|CustomRole(JoinedWorkspace|Removed)|MoreAdministrators|PrivilegedRoleAssigned|PublicLinksAllowed|WorkMadePublic)"']
      receiver: dingtalk-changes
    - matchers: ['alertname =~ "QuickBI(BaselineDrift|CustomRoleCanEditDataSources|DormantPrivilegedUser|PolicyUnknown)"']
    - matchers: ['alertname = "QuickBIPolicyViolated"']
      group_by: [job, cluster, namespace, rule, workspace_team]
    # A team's route would otherwise take the place of the default.
    - receiver: dingtalk

# Each file holds a robot's webhook address, which is a secret. Leave max_alerts unset,
# or the message cannot count what it leaves out.
# The end of a change's alert undoes nothing, so it is not sent. That of any other must
# be, or Alertmanager would not tell of its return while another in its group fires.
receivers:
  - name: dingtalk
    webhook_configs:
      - url_file: /etc/alertmanager/secrets/dingtalk-url
        send_resolved: true
        payload: &dingtalk
          msgtype: text
          text: {content: '{{ template "quickbi.text" . }}'}
  - name: dingtalk-changes
    webhook_configs:
      - {url_file: /etc/alertmanager/secrets/dingtalk-url, send_resolved: false, payload: *dingtalk}
  - name: feishu
    webhook_configs:
      - url_file: /etc/alertmanager/secrets/feishu-url
        send_resolved: true
        payload: &feishu
          msg_type: text
          content: {text: '{{ template "quickbi.text" . }}'}
  - name: feishu-changes
    webhook_configs:
      - {url_file: /etc/alertmanager/secrets/feishu-url, send_resolved: false, payload: *feishu}
  - name: wecom
    webhook_configs:
      - url_file: /etc/alertmanager/secrets/wecom-url
        send_resolved: true
        payload: &wecom
          msgtype: text
          text: {content: '{{ template "quickbi.text" . }}'}
  - name: wecom-changes
    webhook_configs:
      - {url_file: /etc/alertmanager/secrets/wecom-url, send_resolved: false, payload: *wecom}
  #team - name: team-finance
  #team   webhook_configs:
  #team     - {url_file: /etc/alertmanager/secrets/finance-url, send_resolved: true, payload: *ROBOT}
  #team - name: team-finance-changes
  #team   webhook_configs:
  #team     - {url_file: /etc/alertmanager/secrets/finance-url, send_resolved: false, payload: *ROBOT}
