# A whole configuration that posts one message for each alert to a webhook. Set its address
# under "receivers", or give those the settings of your e-mail or tickets. For a chat robot, use chat.yml.
route:
  receiver: platform
  # In a shared group, an alert that ends and comes back while another fires may not be told again.
  group_by: ["..."]
  routes:
    # An example of a team that gets its own alerts, while the routes below still get all.
    # docs/teams.md says how to turn it on.
    #team - receiver: team-finance
    #team   matchers: ['workspace_team = "finance"']
    #team   repeat_interval: 1d
    #team   continue: true
    # A change is an event: tell of each once, and never repeat it.
    - receiver: security-events
      matchers:
        - alertname =~ "QuickBI(NewCustom.*|RoleGainedPermission|CustomRole(JoinedWorkspace|Removed)|MoreAdministrators|PrivilegedRoleAssigned|PublicLinksAllowed|WorkMadePublic)"
      # Alertmanager sends a whole group again when an alert joins it, so each change has its own,
      # and is one message however many teams it reaches at once.
      # A role that the rules found by looking back has no change_id.
      group_by: [alertname, job, cluster, namespace, change_id, role_id]
      repeat_interval: 1d
    # A state lasts until someone acts.
    - receiver: security
      matchers:
        - alertname =~ "QuickBI(BaselineDrift|CustomRoleCanEditDataSources|DormantPrivilegedUser|PolicyUnknown)"
      repeat_interval: 1d
    # A new rule can have many violations at once. They are one message for each team.
    - receiver: security
      matchers:
        - alertname = "QuickBIPolicyViolated"
      group_by: [alertname, job, cluster, namespace, rule, workspace_team]
      repeat_interval: 1d
    # A team's route would otherwise take the place of the default.
    - receiver: platform

receivers:
  - name: platform
    webhook_configs: [{url: &webhook "http://localhost:5001/"}]
  - name: security
    webhook_configs: [{url: *webhook}]
  # The end of a change's alert undoes nothing, so it is not sent.
  - name: security-events
    webhook_configs: [{url: *webhook, send_resolved: false}]
  #team - name: team-finance
  #team   webhook_configs: [{url: "http://localhost:5001/finance", send_resolved: false}]
