# Alerts for quickbi_exporter, which docs/alerts.md explains. An organization is
# job, cluster and namespace. No rule reads another's result, so their order does
# not matter. The annotation "page" is the path of the exporter's page that explains
# an alert.
groups:
  # The exporter works out what changed, and each rule here selects one kind of
  # change, once for each team that it reaches. bottomk keeps the labels of the
  # replica that saw it first. The last line lets the alert last for changes.hold,
  # even if the exporter stops, and while the change is served, even if the
  # exporter's clock is behind.
  - name: quickbi-changes
    interval: 1m
    rules:
      - alert: QuickBINewCustomRole
        expr: |
          bottomk by (job, cluster, namespace, change_id, workspace_team) (1,
            min by (job, cluster, namespace, change_id, workspace_team, role_id, role_name, workspace_id, workspace_name, more_workspaces, permissions) (
              last_over_time(quickbi_change_timestamp_seconds{change="role_added", scope="workspace", role_type="custom"}[2h])))
          and on (job, cluster, namespace, change_id) (
            last_over_time(quickbi_change_held_until_timestamp_seconds[2h]) > time() - 2 * 60 or quickbi_change_held_until_timestamp_seconds)
        labels: {severity: warning}
        annotations:
          summary: >-
            New custom Quick BI role "{{ $labels.role_name }}" (ID {{ $labels.role_id }}) in workspace
            "{{ $labels.workspace_name }}"{{ with $labels.more_workspaces }} and {{ . }} more{{ end }}
          description: >-
            Its permissions: {{ or $labels.permissions "none" }}. Find out who created it and why, and delete it if it
            is not needed. The exporter's /roles?role={{ $labels.role_id }} shows it as it is now.
          page: changes?id={{ $labels.change_id }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbinewcustomrole

      - alert: QuickBINewCustomOrganizationRole
        expr: |
          bottomk by (job, cluster, namespace, change_id) (1,
            min by (job, cluster, namespace, change_id, role_id, role_name, permissions) (
              last_over_time(quickbi_change_timestamp_seconds{change="role_added", scope="organization", role_type="custom"}[2h])))
          and on (job, cluster, namespace, change_id) (
            last_over_time(quickbi_change_held_until_timestamp_seconds[2h]) > time() - 2 * 60 or quickbi_change_held_until_timestamp_seconds)
        labels: {severity: warning}
        annotations:
          summary: New custom Quick BI organization role "{{ $labels.role_name }}" (ID {{ $labels.role_id }})
          description: >-
            Its permissions: {{ or $labels.permissions "none" }}. Find out who created it and why, and delete it if it
            is not needed. The exporter's /roles?role={{ $labels.role_id }} shows it as it is now.
          page: changes?id={{ $labels.change_id }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbinewcustomorganizationrole

      - alert: QuickBIRoleGainedPermission
        expr: |
          bottomk by (job, cluster, namespace, change_id, workspace_team) (1,
            min by (job, cluster, namespace, change_id, workspace_team, scope, role_id, role_name, workspace_id, workspace_name, more_workspaces, auth_key, action) (
              last_over_time(quickbi_change_timestamp_seconds{change="permission_added", initial="false"}[2h])))
          and on (job, cluster, namespace, change_id) (
            last_over_time(quickbi_change_held_until_timestamp_seconds[2h]) > time() - 2 * 60 or quickbi_change_held_until_timestamp_seconds)
        labels: {severity: warning}
        annotations:
          summary: >-
            Quick BI role "{{ $labels.role_name }}" (ID {{ $labels.role_id }}) gained
            {{ $labels.auth_key }}{{ with $labels.action }}:{{ . }}{{ end }} in {{ if $labels.workspace_id }}workspace
            "{{ $labels.workspace_name }}"{{ with $labels.more_workspaces }} and {{ . }} more{{ end }}{{ else }}the
            organization{{ end }}
          description: >-
            Everyone who holds the role there has this permission now. Confirm that it was meant, or take it away in the
            Quick BI console. The exporter's /roles?role={{ $labels.role_id }} shows its holders.
          page: changes?id={{ $labels.change_id }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbirolegainedpermission

      - alert: QuickBICustomRoleJoinedWorkspace
        expr: |
          bottomk by (job, cluster, namespace, change_id, workspace_team) (1,
            min by (job, cluster, namespace, change_id, workspace_team, role_id, role_name, workspace_id, workspace_name, more_workspaces, permissions) (
              last_over_time(quickbi_change_timestamp_seconds{change="role_joined", scope="workspace", role_type="custom", initial="false"}[2h])))
          and on (job, cluster, namespace, change_id) (
            last_over_time(quickbi_change_held_until_timestamp_seconds[2h]) > time() - 2 * 60 or quickbi_change_held_until_timestamp_seconds)
        labels: {severity: warning}
        annotations:
          summary: >-
            Custom Quick BI role "{{ $labels.role_name }}" (ID {{ $labels.role_id }}) joined workspace
            "{{ $labels.workspace_name }}"{{ with $labels.more_workspaces }} and {{ . }} more{{ end }}
          description: >-
            Its permissions: {{ or $labels.permissions "none" }}. It can now be given to people there. Confirm that with
            the workspace's administrators.
          page: changes?id={{ $labels.change_id }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbicustomrolejoinedworkspace

      - alert: QuickBICustomRoleRemoved
        expr: |
          bottomk by (job, cluster, namespace, change_id, workspace_team) (1,
            min by (job, cluster, namespace, change_id, workspace_team, scope, role_id, role_name, workspace_id, workspace_name, more_workspaces, permissions) (
              last_over_time(quickbi_change_timestamp_seconds{change="role_removed", role_type="custom"}[2h])))
          and on (job, cluster, namespace, change_id) (
            last_over_time(quickbi_change_held_until_timestamp_seconds[2h]) > time() - 2 * 60 or quickbi_change_held_until_timestamp_seconds)
        labels: {severity: info}
        annotations:
          summary: >-
            Custom Quick BI role "{{ $labels.role_name }}" (ID {{ $labels.role_id }}) was removed from
            {{ if $labels.workspace_id }}workspace "{{ $labels.workspace_name }}"{{ with $labels.more_workspaces }} and
            {{ . }} more{{ end }}{{ else }}the organization{{ end }}
          description: >-
            It had {{ or $labels.permissions "no permissions" }}. Check that it was meant to go, and take it out of the
            baseline if you keep one.
          page: changes?id={{ $labels.change_id }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbicustomroleremoved

      - alert: QuickBIMoreAdministrators
        expr: |
          bottomk by (job, cluster, namespace, change_id, workspace_team) (1,
            min by (job, cluster, namespace, change_id, workspace_team, scope, role_id, role_name, workspace_id, workspace_name) (
              last_over_time(quickbi_change_timestamp_seconds{change="member_added", role_id=~"25|111111111|111111112"}[2h])))
          and on (job, cluster, namespace, change_id) (
            last_over_time(quickbi_change_held_until_timestamp_seconds[2h]) > time() - 2 * 60 or quickbi_change_held_until_timestamp_seconds)
        labels: {severity: warning}
        annotations:
          summary: >-
            Someone was given the Quick BI administrator role "{{ $labels.role_name }}" (ID {{ $labels.role_id }}) in
            {{ if $labels.workspace_id }}workspace "{{ $labels.workspace_name }}"{{ else }}the organization{{ end }}
          description: >-
            An administrator can grant access to others. The exporter's /changes?role={{ $labels.role_id }} (with
            collect.user_names) or the Quick BI console shows who. Confirm the grant, or undo it.
          page: changes?id={{ $labels.change_id }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbimoreadministrators

      - alert: QuickBIPrivilegedRoleAssigned
        expr: |
          bottomk by (job, cluster, namespace, change_id, workspace_team) (1,
            min by (job, cluster, namespace, change_id, workspace_team, scope, role_id, role_name, workspace_id, workspace_name, permissions) (
              last_over_time(quickbi_change_timestamp_seconds{change="member_added", role_type="custom", privileged="true", initial="false"}[2h])))
          and on (job, cluster, namespace, change_id) (
            last_over_time(quickbi_change_held_until_timestamp_seconds[2h]) > time() - 2 * 60 or quickbi_change_held_until_timestamp_seconds)
        labels: {severity: warning}
        annotations:
          summary: >-
            Someone was given the privileged custom Quick BI role "{{ $labels.role_name }}" (ID {{ $labels.role_id }})
            in {{ if $labels.workspace_id }}workspace "{{ $labels.workspace_name }}"{{ else }}the organization{{ end }}
          description: >-
            Its permissions: {{ or $labels.permissions "none" }}. The exporter's /changes?role={{ $labels.role_id }}
            (with collect.user_names) or the Quick BI console shows who. Confirm the grant, or undo it.
          page: changes?id={{ $labels.change_id }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbiprivilegedroleassigned

      - alert: QuickBIPublicLinksAllowed
        expr: |
          bottomk by (job, cluster, namespace, change_id, workspace_team) (1,
            min by (job, cluster, namespace, change_id, workspace_team, workspace_id, workspace_name) (
              last_over_time(quickbi_change_timestamp_seconds{change="setting_changed", setting="public_links_allowed", enabled="true"}[2h])))
          and on (job, cluster, namespace, change_id) (
            last_over_time(quickbi_change_held_until_timestamp_seconds[2h]) > time() - 2 * 60 or quickbi_change_held_until_timestamp_seconds)
        labels: {severity: warning}
        annotations:
          summary: Public links were allowed in Quick BI workspace "{{ $labels.workspace_name }}"
          description: >-
            Works of workspace {{ $labels.workspace_id }} can now be opened to anyone, with no login. Confirm that with
            its administrators. Turning the setting off may leave the links that exist: withdraw each in the work's
            sharing dialog. With collect.public_works, the exporter's /public lists them.
          page: changes?id={{ $labels.change_id }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbipubliclinksallowed

      - alert: QuickBIWorkMadePublic
        expr: |
          bottomk by (job, cluster, namespace, change_id, workspace_team) (1,
            min by (job, cluster, namespace, change_id, workspace_team, work_id, work_name, work_type, workspace_id, workspace_name) (
              last_over_time(quickbi_change_timestamp_seconds{change="work_made_public"}[2h])))
          and on (job, cluster, namespace, change_id) (
            last_over_time(quickbi_change_held_until_timestamp_seconds[2h]) > time() - 2 * 60 or quickbi_change_held_until_timestamp_seconds)
        labels: {severity: warning}
        annotations:
          summary: Quick BI work "{{ $labels.work_name }}" in workspace "{{ $labels.workspace_name }}" was made public
          description: >-
            Anyone with the link can open work {{ $labels.work_id }}, with no login. Confirm that with its owner, or
            withdraw the link in the work's sharing dialog.
          page: changes?id={{ $labels.change_id }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbiworkmadepublic

  # Without a store, an exporter takes all that it finds at its start as given.
  # A role is new all the same if no replica showed it in the week before, and no
  # recorded change has said so. "for" leaves another replica the time to.
  - name: quickbi-look-back
    interval: 1m
    rules:
      - alert: QuickBINewCustomRole
        expr: |
          topk by (job, cluster, namespace, role_id) (1,
            group by (job, cluster, namespace, role_id, role_name) (last_over_time(quickbi_role_info{scope="workspace"}[1h])))
          and on (job, cluster, namespace, role_id) (
            min by (job, cluster, namespace, role_id) (min_over_time(quickbi_role_first_seen_timestamp_seconds{scope="workspace", role_type="custom"}[1w]))
            > time() - 60 * 60
            > on (job, cluster, namespace) group_left () min by (job, cluster, namespace) (min_over_time(quickbi_changes_since_timestamp_seconds[1w])))
          unless on (job, cluster, namespace, role_id) last_over_time(quickbi_change_timestamp_seconds{change="role_added", scope="workspace"}[2h])
        for: 2m
        labels: {severity: warning, look_back: "true"}
        annotations:
          summary: New custom Quick BI role "{{ $labels.role_name }}" (ID {{ $labels.role_id }})
          description: >-
            It was created while the exporter was down. The exporter's /roles?role={{ $labels.role_id }} shows its
            workspaces and permissions. Find out who created it and why, and delete it if it is not needed.
          page: roles?role={{ $labels.role_id }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbinewcustomrole

      # If the presets are new too, the collector was only just turned on.
      - alert: QuickBINewCustomOrganizationRole
        expr: |
          topk by (job, cluster, namespace, role_id) (1,
            group by (job, cluster, namespace, role_id, role_name) (last_over_time(quickbi_role_info{scope="organization"}[1h])))
          and on (job, cluster, namespace, role_id) (
            min by (job, cluster, namespace, role_id) (min_over_time(quickbi_role_first_seen_timestamp_seconds{scope="organization", role_type="custom"}[1w]))
            > time() - 60 * 60
            > on (job, cluster, namespace) group_left () min by (job, cluster, namespace) (min_over_time(quickbi_changes_since_timestamp_seconds[1w])))
          unless on (job, cluster, namespace, role_id) last_over_time(quickbi_change_timestamp_seconds{change="role_added", scope="organization"}[2h])
          unless on (job, cluster, namespace) min by (job, cluster, namespace) (
            min_over_time(quickbi_role_first_seen_timestamp_seconds{scope="organization", role_type="system"}[1w])) > time() - 60 * 60
        for: 2m
        labels: {severity: warning, look_back: "true"}
        annotations:
          summary: New custom Quick BI organization role "{{ $labels.role_name }}" (ID {{ $labels.role_id }})
          description: >-
            It was created while the exporter was down. The exporter's /roles?role={{ $labels.role_id }} shows its
            permissions. Find out who created it and why, and delete it if it is not needed.
          page: roles?role={{ $labels.role_id }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbinewcustomorganizationrole

  # The first two fire for what was there when an exporter last had the full
  # picture, so that an outage neither ends nor repeats them. "timestamp(x == 1)"
  # would go on advancing when Prometheus itself was stopped.
  - name: quickbi-states
    interval: 1m
    rules:
      - alert: QuickBIBaselineDrift
        expr: |
          max by (job, cluster, namespace, scope, change, role_id, role_name, auth_key, action) (
            max_over_time(timestamp(quickbi_baseline_drift)[1d:1m]))
          > on (job, cluster, namespace, scope) group_left ()
          max by (job, cluster, namespace, scope) (max_over_time((timestamp(quickbi_inventory_ready) and quickbi_inventory_ready == 1)[1d:1m])) - 3 * 60
        labels: {severity: warning}
        annotations:
          summary: >-
            Quick BI {{ $labels.scope }} role "{{ $labels.role_name }}" (ID {{ $labels.role_id }}) differs from the
            baseline: {{ $labels.change }}{{ if $labels.auth_key }}
            {{ $labels.auth_key }}{{ with $labels.action }}:{{ . }}{{ end }}{{ end }}
          description: >-
            Run "quickbi_exporter diff" to see the workspaces. Undo the change in the Quick BI console, or approve it
            with "quickbi_exporter baseline --output=FILE" and a reload.
          page: 'roles{{ if ne $labels.change "role_removed" }}?role={{ $labels.role_id }}{{ end }}'
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbibaselinedrift

      - alert: QuickBICustomRoleCanEditDataSources
        expr: |
          max by (job, cluster, namespace, scope, role_id, role_name) (
            max_over_time(timestamp(quickbi_role_info{role_type="custom", privileges=~".*datasource.*"})[1d:1m]))
          > on (job, cluster, namespace, scope) group_left ()
          max by (job, cluster, namespace, scope) (max_over_time((timestamp(quickbi_inventory_ready) and quickbi_inventory_ready == 1)[1d:1m])) - 3 * 60
        labels: {severity: info}
        annotations:
          summary: Custom Quick BI role "{{ $labels.role_name }}" (ID {{ $labels.role_id }}) can edit data sources
          description: >-
            Its holders can connect Quick BI to databases. The exporter's /roles?role={{ $labels.role_id }} shows where.
            Take datasource:edit away, or silence this alert for the role_id.
          page: roles?role={{ $labels.role_id }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbicustomrolecaneditdatasources

      - alert: QuickBIDormantPrivilegedUser
        expr: |
          topk by (job, cluster, namespace, scope, role_id) (1,
            group by (job, cluster, namespace, scope, role_id, role_name) (last_over_time(quickbi_role_info{privileges!=""}[1h])))
          and on (job, cluster, namespace, scope, role_id) (
            last_over_time(quickbi_role_dormant_members[1h]) > 0 or last_over_time(quickbi_role_inactive_members[1h]) > 0)
        labels: {severity: warning}
        annotations:
          summary: >-
            A dormant or inactive user holds the privileged Quick BI {{ $labels.scope }} role "{{ $labels.role_name }}"
            (ID {{ $labels.role_id }})
          description: >-
            Run "quickbi_exporter report --output=review.xlsx" to see who and where, or open the exporter's
            /roles?role={{ $labels.role_id }} with collect.user_names. Take the role away from them.
          page: roles?role={{ $labels.role_id }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbidormantprivilegeduser

      # It fires while the violation was served at the last scrape. After a restart, an exporter
      # without a store has forgotten what it cannot read. So it goes on while the rule has not had
      # its lists since (the third part), and while the violation's own workspace fails (the fourth).
      - alert: QuickBIPolicyViolated
        expr: |
          max by (job, cluster, namespace, rule, violation_id, workspace_id, workspace_name, workspace_team, role_id, role_name) (
            last_over_time(quickbi_policy_violation_info[3m]))
          or
          max by (job, cluster, namespace, rule, violation_id, workspace_id, workspace_name, workspace_team, role_id, role_name) (
            max_over_time(timestamp(quickbi_policy_violation_info)[1d:1m]))
          > on (job, cluster, namespace) group_left ()
          max by (job, cluster, namespace) (max_over_time(timestamp(quickbi_inventory_ready)[1d:1m])) - 3 * 60
          or
          abs(max by (job, cluster, namespace, rule, violation_id, workspace_id, workspace_name, workspace_team, role_id, role_name) (
            max_over_time(timestamp(quickbi_policy_violation_info)[1d:1m]))
          - on (job, cluster, namespace, rule) group_left () (
            max by (job, cluster, namespace, rule) (max_over_time((timestamp(quickbi_policy_ready) and quickbi_policy_ready == 1)[1d:1m]))
            < max by (job, cluster, namespace, rule) (max_over_time((timestamp(quickbi_policy_ready) and quickbi_policy_ready == 0)[1d:1m])))) < 3 * 60
          or
          max by (job, cluster, namespace, rule, violation_id, workspace_id, workspace_name, workspace_team, role_id, role_name) (
            max_over_time(timestamp(quickbi_policy_violation_info)[1d:1m]))
          > on (job, cluster, namespace, workspace_id) group_left () (
            max by (job, cluster, namespace, workspace_id) (max_over_time((timestamp(quickbi_workspace_up) and quickbi_workspace_up == 1)[1d:1m])) - 3 * 60
            and max by (job, cluster, namespace, workspace_id) (last_over_time(quickbi_workspace_up[3m])) == 0)
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ if not $labels.violation_id }}More than 200 grants violate{{ else if $labels.role_id }}A grant of role
            "{{ $labels.role_name }}" (ID {{ $labels.role_id }}) violates{{ else }}A public work violates{{ end }}
            the Quick BI rule "{{ $labels.rule }}"{{ if $labels.workspace_id }} in workspace
            "{{ $labels.workspace_name }}"{{ end }}{{ with $labels.workspace_team }} (team {{ . }}){{ end }}
          description: >-
            The exporter's /policy or "quickbi_exporter check" says who holds what. Take it away, or add an exception
            with a reason to the policy.
          page: policy?rule={{ $labels.rule | urlquery }}{{ with $labels.workspace_team }}&team={{ . | urlquery }}{{ end }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbipolicyviolated

      # One replica that can judge the rule is enough.
      - alert: QuickBIPolicyUnknown
        expr: |
          max by (job, cluster, namespace, rule) (max_over_time((timestamp(quickbi_policy_complete) and quickbi_policy_complete == 0)[1d:1m]))
          > on (job, cluster, namespace) group_left ()
          max by (job, cluster, namespace) (max_over_time(timestamp(quickbi_inventory_ready)[1d:1m])) - 3 * 60
          unless
          max by (job, cluster, namespace, rule) (max_over_time((timestamp(quickbi_policy_complete) and quickbi_policy_complete == 1)[1d:1m]))
          > on (job, cluster, namespace) group_left ()
          max by (job, cluster, namespace) (max_over_time(timestamp(quickbi_inventory_ready)[1d:1m])) - 3 * 60
          unless on (job, cluster, namespace) max by (job, cluster, namespace) (last_over_time(quickbi_organization_up[5m])) == 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The Quick BI rule "{{ $labels.rule }}" cannot be judged in full, so violations may be going unseen
          description: >-
            The exporter's /policy or "quickbi_exporter check" says why: a list fails or cannot be read, a row is in doubt
            or undecided, or the rule names something that was never seen.
          page: policy?rule={{ $labels.rule | urlquery }}
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbipolicyunknown

  # Something fails only if no replica can poll it. The 5-minute ranges keep a
  # failed scrape from ending and repeating an alert.
  - name: quickbi-health
    interval: 1m
    rules:
      - alert: QuickBIExporterDown
        expr: |
          group by (job, cluster, namespace) (last_over_time(quickbi_exporter_build_info[1d]) or up{job=~"(?i).*quickbi.*"})
          unless on (job, cluster, namespace) (quickbi_exporter_build_info or up{job=~"(?i).*quickbi.*"} == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No Quick BI exporter of job {{ $labels.job }} can be scraped, so role changes go unseen
          description: >-
            Check that the process runs, read its log, and look at the target's error on Prometheus' targets page.
          page: -/healthy
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbiexporterdown

      - alert: QuickBIOrganizationFailing
        expr: |
          bottomk by (job, cluster, namespace) (1, min by (job, cluster, namespace, code) (
            last_over_time(quickbi_failing_since_timestamp_seconds{source="organization"}[5m])))
          unless on (job, cluster, namespace) last_over_time(quickbi_organization_up[5m]) == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: >-
            No Quick BI workspace of job {{ $labels.job }} can be polled, or more than five cannot ({{ $labels.code }})
          description: >-
            Changes there go unseen until that ends. Run "quickbi_exporter verify", or open the exporter's /roles, for
            the latest error and its remedy.
          page: roles
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbiorganizationfailing

      - alert: QuickBIWorkspaceFailing
        expr: |
          bottomk by (job, cluster, namespace, workspace_id) (1, min by (job, cluster, namespace, workspace_id, workspace_name, workspace_team, code) (
            last_over_time(quickbi_failing_since_timestamp_seconds{source="workspace"}[5m])))
          unless on (job, cluster, namespace, workspace_id) last_over_time(quickbi_workspace_up[5m]) == 1
          unless on (job, cluster, namespace) max by (job, cluster, namespace) (last_over_time(quickbi_organization_up[5m])) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Quick BI workspace "{{ $labels.workspace_name }}" cannot be polled ({{ $labels.code }})
          description: >-
            Changes in workspace {{ $labels.workspace_id }} go unseen until it answers. Run "quickbi_exporter verify",
            or open the exporter's /roles, for the latest error and its remedy.
          page: roles
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbiworkspacefailing

      - alert: QuickBISourceFailing
        expr: |
          bottomk by (job, cluster, namespace, source) (1, min by (job, cluster, namespace, source, code) (
            last_over_time(quickbi_failing_since_timestamp_seconds{source!~"organization|workspace"}[5m])))
          unless on (job, cluster, namespace, source) last_over_time(quickbi_source_up[5m]) == 1
          unless on (job, cluster, namespace) max by (job, cluster, namespace) (last_over_time(quickbi_organization_up[5m])) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Quick BI source {{ $labels.source }} cannot be polled ({{ $labels.code }})
          description: >-
            The usual cause is a missing RAM action. Run "quickbi_exporter verify", or open the exporter's /roles, for
            the latest error and its remedy.
          page: roles
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbisourcefailing

      # Old data from what does not fail: the alerts above cover the rest.
      - alert: QuickBIDataStale
        expr: |
          time() - min by (job, cluster, namespace) (max by (job, cluster, namespace, workspace_id, source) (
            last_over_time(quickbi_workspace_last_success_timestamp_seconds[5m]) and last_over_time(quickbi_workspace_up[5m]) == 1
            or
            last_over_time(quickbi_source_last_success_timestamp_seconds{source!~"discovery|users|public_works"}[5m]) and last_over_time(quickbi_source_up[5m]) == 1))
          > max by (job, cluster, namespace) (last_over_time(quickbi_exporter_cache_ttl_seconds[5m])) + 30 * 60
          unless on (job, cluster, namespace) max by (job, cluster, namespace) (last_over_time(quickbi_organization_up[5m])) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Some Quick BI data of job {{ $labels.job }} is {{ $value | humanizeDuration }} old
          description: >-
            Polls cannot keep up. Raise api.rate_limit or api.concurrency as far as the quota allows, or watch fewer
            workspaces.
          page: roles
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbidatastale

      - alert: QuickBIThrottled
        expr: |
          sum by (job, cluster, namespace) (rate(quickbi_api_errors_total{code=~"Throttling.*"}[10m]))
          / sum by (job, cluster, namespace) (rate(quickbi_api_requests_total[10m])) > 0.05
          unless on (job, cluster, namespace) max by (job, cluster, namespace) (last_over_time(quickbi_organization_up[5m])) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Quick BI throttles {{ $value | humanizePercentage }} of the calls of job {{ $labels.job }}
          description: Lower api.rate_limit, raise cache.ttl, or find the account's other callers.
          page: roles
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbithrottled

      - alert: QuickBIConfigReloadFailed
        expr: |
          max by (job, cluster, namespace, instance) (last_over_time(quickbi_exporter_config_last_reload_successful[5m])) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Quick BI exporter {{ $labels.instance }} refused a new configuration and still uses the old one
          description: >-
            Its next start will fail too. Run "quickbi_exporter --config.check", fix the file, and reload.
          page: roles
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbiconfigreloadfailed

      - alert: QuickBIImplausibleReplies
        expr: |
          min by (job, cluster, namespace, problem) (last_over_time(quickbi_implausible_replies[5m])) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Quick BI's replies cannot be true ({{ $labels.problem }}), so some access may be going unseen
          description: >-
            Run "quickbi_exporter verify", and compare with the Quick BI console. If they differ, report it with the
            output of "quickbi_exporter verify --share".
          page: roles
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbiimplausiblereplies

      - alert: QuickBIChangesOmitted
        expr: |
          max by (job, cluster, namespace) (last_over_time(quickbi_changes_waiting[5m])) > 0
        labels: {severity: warning}
        annotations:
          summary: '{{ $value }} changes of Quick BI access are waiting to alert, as too many came at once'
          description: >-
            They alert in turn, the most serious first, as earlier alerts end. The exporter's /changes has them all now.
          page: changes
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbichangesomitted

      - alert: QuickBIStorageFailing
        expr: |
          max by (job, cluster, namespace, instance) (last_over_time(quickbi_storage_up[5m])) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The store of Quick BI exporter {{ $labels.instance }} is failing
          description: >-
            Part of the history may have been lost, or may be at its next restart. Its log and its /changes page name the cause and
            the remedy.
          page: changes
          runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbistoragefailing

  # By this series, the dashboard tells "no alerts" from "no rules".
  - name: quickbi-dashboard
    interval: 1m
    rules:
      - record: role:quickbi_last_seen:timestamp
        expr: time() * group by (job, cluster, namespace, scope, role_id, role_type, role_name) (quickbi_role_info)
