# An example route. Give the receivers their e-mail, webhook or chat settings.
route:
  receiver: platform
  group_by: [alertname, job, cluster, namespace]
  routes:
    # A change is an event: tell of each once, and never repeat it.
    - receiver: security-events
      matchers:
        - alertname =~ "QuickBI(NewCustom.*|RoleGainedPermission|CustomRole(JoinedWorkspace|Removed)|MoreAdministrators|PrivilegedRoleAssigned|PublicLinksAllowed)"
      # Of the changes of one role that come together, one message.
      group_by: [alertname, job, cluster, namespace, role_id]
      repeat_interval: 1d
    # A state lasts until someone acts.
    - receiver: security
      matchers:
        - alertname =~ "QuickBI(BaselineDrift|CustomRoleCanEditDataSources|DormantPrivilegedUser)"
      repeat_interval: 1d

receivers:
  - name: platform
  - name: security
  # Set "send_resolved: false" here: the end of a change's alert undoes nothing.
  - name: security-events
