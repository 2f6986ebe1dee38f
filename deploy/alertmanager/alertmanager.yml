# An example route for e-mail, tickets or a webhook: give the receivers their settings.
# It sends one message for each change, however many. For a chat robot, use chat.yml.
route:
  receiver: platform
  # In a shared group, an alert that ends and comes back while another fires may not be told again.
  group_by: ["..."]
  routes:
    # A team gets its own alerts, and the routes below still get all. Copy this for each team.
    - receiver: team-finance
      matchers: ['workspace_team = "finance"']
      repeat_interval: 1d
      continue: true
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
        - alertname =~ "QuickBI(BaselineDrift|CustomRoleCanEditDataSources|DormantPrivilegedUser|PolicyViolated)"
      repeat_interval: 1d
    # A team's route would otherwise take the place of the default.
    - receiver: platform

receivers:
  - name: team-finance
  - name: platform
  - name: security
  # Set "send_resolved: false" here: the end of a change's alert undoes nothing.
  - name: security-events
