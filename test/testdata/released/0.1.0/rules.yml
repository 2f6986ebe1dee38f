# Recording rules and alerts for quickbi_exporter. docs/alerts.md explains each
# alert and its limits. One job is one organization.
#
# "x unless x offset 10m" would fire for every role after a restart or a failed
# scrape. Instead, each evaluation records the time for whatever it sees, and the
# first and last sightings are the least and greatest of those times. Only these
# small recorded series are read over more than 15 minutes.
groups:
  # One group, because the order matters: a scrape can land between two rules,
  # and each rule must see at least what the rules above it saw.
  - name: quickbi-roles
    interval: 1m
    rules:
      # Some replica has a current view of every workspace, so that what it does
      # not show is really gone.
      - record: job:quickbi_complete:timestamp
        expr: |
          time() * group by (job) (
            min by (job, instance) (quickbi_workspace_up) == 1
            unless on (job, instance) quickbi_source_up{source="discovery"} == 0
          )
      # The same, and of the organization roles too if they are collected.
      - record: job:quickbi_complete_with_organization:timestamp
        expr: |
          job:quickbi_complete:timestamp
          unless on (job) max by (job) (quickbi_source_up{source="organization_roles"}) == 0

      - record: job:quickbi_polled:timestamp
        labels: {scope: workspace}
        expr: time() * group by (job) (quickbi_workspace_up == 1)
      - record: job:quickbi_polled:timestamp
        labels: {scope: organization}
        expr: time() * group by (job) (quickbi_source_up{source="organization_roles"} == 1)

      # The range catches what only one scrape between two evaluations showed.
      - record: role:quickbi_seen:timestamp
        labels: {scope: workspace}
        expr: time() * group by (job, role_id, role_type, role_name) (present_over_time(quickbi_workspace_role_info[5m]))
      - record: role:quickbi_seen:timestamp
        labels: {scope: organization}
        expr: time() * group by (job, role_id, role_type, role_name) (present_over_time(quickbi_organization_role_info[5m]))
      - record: permission:quickbi_seen:timestamp
        expr: time() * group by (job, role_id, role_type, auth_key, action) (present_over_time(quickbi_workspace_role_permission[5m]))
      - record: role:quickbi_drift_seen:timestamp
        expr: time() * group by (job, scope, role_id, role_name) (present_over_time(quickbi_baseline_drift[5m]))
      - record: role:quickbi_workspaces:count
        expr: count by (job, role_id) (group by (job, role_id, workspace_id) (present_over_time(quickbi_workspace_role_info[5m])))

      - record: role:quickbi_first_seen:timestamp
        expr: min by (job, scope, role_id, role_type) (min_over_time(role:quickbi_seen:timestamp[1w]))
      # This one keeps the latest name, for the alerts' texts.
      - record: role:quickbi_last_seen:timestamp
        expr: topk by (job, scope, role_id) (1, max_over_time(role:quickbi_seen:timestamp[1w]))
      # What appears in the first 15 minutes of data counts as existing.
      - record: job:quickbi_settled:timestamp
        expr: |
          min by (job, scope) (role:quickbi_first_seen:timestamp or min_over_time(job:quickbi_polled:timestamp[1w])) + 15 * 60
      - record: role:quickbi_appeared:timestamp
        expr: role:quickbi_first_seen:timestamp > on (job, scope) group_left () job:quickbi_settled:timestamp
      - record: role:quickbi_missed:timestamp
        expr: |
          time() * group by (job, role_id) (
            role:quickbi_last_seen:timestamp{scope="workspace", role_type="custom"}
            < on (job) group_left () job:quickbi_complete:timestamp
          )

      # Carried through outages, so that no long look-back is needed. A new
      # workspace can show 0 until the member list catches up, which is no rise.
      - record: role:quickbi_administrators:count
        expr: |
          max by (job, workspace_id, role_id) (
            quickbi_workspace_role_members{role_id="25"} > 0 or quickbi_organization_role_members{role_id=~"111111111|111111112"}
          )
          or (
            last_over_time(role:quickbi_administrators:count[15m])
            and on (job) job:quickbi_settled:timestamp
            unless on (job) (job:quickbi_complete_with_organization:timestamp unless on (job) quickbi_source_up{source="members"} == 0)
          )
      # The greatest recent count, so that a replica that lags is no rise.
      - record: role:quickbi_administrators_raised:count
        expr: role:quickbi_administrators:count > max_over_time(role:quickbi_administrators:count[15m] offset 30s)

      - alert: QuickBINewCustomRole
        expr: |
          last_over_time(role:quickbi_workspaces:count[2h])
          and on (job, role_id) role:quickbi_appeared:timestamp{scope="workspace", role_type="custom"} > time() - 60 * 60
        labels: {severity: warning}
        annotations:
          summary: >-
            New custom Quick BI role
            {{ with printf "role:quickbi_last_seen:timestamp{job=%q,scope='workspace',role_id=%q}" $labels.job $labels.role_id | query }}"{{ . | first | label "role_name" }}"{{ end }}
            (ID {{ $labels.role_id }}) in {{ $value }} workspace{{ if ne $value 1.0 }}s{{ end }}

      - alert: QuickBINewCustomOrganizationRole
        expr: |
          group by (job, role_id) (role:quickbi_appeared:timestamp{scope="organization", role_type="custom"} > time() - 60 * 60)
        labels: {severity: warning}
        annotations:
          summary: >-
            New custom Quick BI organization role
            {{ with printf "role:quickbi_last_seen:timestamp{job=%q,scope='organization',role_id=%q}" $labels.job $labels.role_id | query }}"{{ . | first | label "role_name" }}"{{ end }}
            (ID {{ $labels.role_id }})

      # What a role gets in its first 5 minutes is part of creating it.
      - alert: QuickBIRoleGainedPermission
        expr: |
          min by (job, role_id, auth_key, action) (min_over_time(permission:quickbi_seen:timestamp[1w]))
          > time() - 60 * 60
          > on (job) group_left () job:quickbi_settled:timestamp{scope="workspace"}
          > on (job, role_id) group_left () min by (job, role_id) (role:quickbi_first_seen:timestamp{scope="workspace"}) + 5 * 60
        labels: {severity: warning}
        annotations:
          summary: >-
            Quick BI role
            {{ with printf "role:quickbi_last_seen:timestamp{job=%q,scope='workspace',role_id=%q}" $labels.job $labels.role_id | query }}"{{ . | first | label "role_name" }}"{{ end }}
            (ID {{ $labels.role_id }}) gained {{ $labels.action }} on {{ $labels.auth_key }}

      # Missed since it was last seen, and for no more than an hour.
      - alert: QuickBICustomRoleRemoved
        expr: |
          max_over_time(role:quickbi_missed:timestamp[1h])
          > max by (job, role_id) (role:quickbi_last_seen:timestamp{scope="workspace"})
          unless
          max_over_time(role:quickbi_missed:timestamp[1w] offset 1h)
          > max by (job, role_id) (role:quickbi_last_seen:timestamp{scope="workspace"})
        labels: {severity: info}
        annotations:
          summary: >-
            Custom Quick BI role
            {{ with printf "role:quickbi_last_seen:timestamp{job=%q,scope='workspace',role_id=%q}" $labels.job $labels.role_id | query }}"{{ . | first | label "role_name" }}"{{ end }}
            (ID {{ $labels.role_id }}) is no longer in any watched workspace

      # This alert and the next end only when a complete view no longer shows
      # their cause. Otherwise each outage would resolve and repeat them.
      - alert: QuickBICustomRoleCanEditDataSources
        expr: |
          max by (job, role_id) (max_over_time(permission:quickbi_seen:timestamp{role_type="custom", auth_key="datasource", action=~"edit|unspecified"}[1d]))
          unless
          max by (job, role_id) (max_over_time(permission:quickbi_seen:timestamp{role_type="custom", auth_key="datasource", action=~"edit|unspecified"}[1d]))
          < on (job) group_left () max_over_time(job:quickbi_complete:timestamp[1d])
        labels: {severity: info}
        annotations:
          summary: >-
            Custom Quick BI role
            {{ with printf "role:quickbi_last_seen:timestamp{job=%q,scope='workspace',role_id=%q}" $labels.job $labels.role_id | query }}"{{ . | first | label "role_name" }}"{{ end }}
            (ID {{ $labels.role_id }}) can edit data sources

      - alert: QuickBIBaselineDrift
        expr: |
          max by (job, scope, role_id) (max_over_time(role:quickbi_drift_seen:timestamp[1d]))
          unless
          max by (job, scope, role_id) (max_over_time(role:quickbi_drift_seen:timestamp[1d]))
          < on (job) group_left () max_over_time(job:quickbi_complete_with_organization:timestamp[1d])
        labels: {severity: warning}
        annotations:
          summary: >-
            Quick BI {{ $labels.scope }} role
            {{ with printf "topk(1, max_over_time(role:quickbi_drift_seen:timestamp{job=%q,scope=%q,role_id=%q}[1d]))" $labels.job $labels.scope $labels.role_id | query }}"{{ . | first | label "role_name" }}"{{ end }}
            (ID {{ $labels.role_id }}) differs from the baseline

      - alert: QuickBIMoreAdministrators
        expr: last_over_time(role:quickbi_administrators_raised:count[1h])
        labels: {severity: warning}
        annotations:
          summary: >-
            The holders of Quick BI administrator role {{ $labels.role_id }} in
            {{ with $labels.workspace_id }}workspace {{ . }}{{ else }}the organization{{ end }} rose to {{ $value }}

  # The 5-minute ranges keep a failed scrape from resolving and repeating an alert.
  - name: quickbi-health
    interval: 1m
    rules:
      - record: job:quickbi_exporter:present
        expr: group by (job) (quickbi_exporter_build_info)
      # A workspace fails only if it does so on every replica.
      - record: workspace:quickbi_failing:present
        expr: group by (job, workspace_id) (max by (job, workspace_id) (last_over_time(quickbi_workspace_up[5m])) == 0)
      - record: job:quickbi_failing:present
        expr: |
          group by (job) (
            count by (job) (workspace:quickbi_failing:present) > 5
            or
            last_over_time(job:quickbi_exporter:present[5m]) unless on (job) last_over_time(quickbi_workspace_up[5m]) == 1
          )

      - alert: QuickBIExporterDown
        expr: |
          group by (job) (last_over_time(job:quickbi_exporter:present[1d]) or up{job=~"(?i).*quickbi.*"})
          unless on (job) (quickbi_exporter_build_info or up{job=~"(?i).*quickbi.*"} == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No Quick BI exporter of job {{ $labels.job }} can be scraped, so role changes go unseen

      - alert: QuickBIOrganizationFailing
        expr: job:quickbi_failing:present
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No Quick BI workspace of job {{ $labels.job }} can be polled, or more than five cannot

      - alert: QuickBIWorkspaceFailing
        expr: workspace:quickbi_failing:present unless on (job) job:quickbi_failing:present
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Quick BI workspace {{ $labels.workspace_id }} cannot be polled

      - alert: QuickBISourceFailing
        expr: |
          max by (job, source) (last_over_time(quickbi_source_up[5m])) == 0
          unless on (job) job:quickbi_failing:present
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Quick BI source {{ $labels.source }} cannot be polled

      # Old data from what does not fail: the alerts above cover the rest.
      - alert: QuickBIDataStale
        expr: |
          time() - min by (job) (
            max by (job, workspace_id, source) (
              last_over_time(quickbi_workspace_last_success_timestamp_seconds[5m])
              and last_over_time(quickbi_workspace_up[5m]) == 1
              or
              last_over_time(quickbi_source_last_success_timestamp_seconds{source!="discovery"}[5m])
              and last_over_time(quickbi_source_up[5m]) == 1
            )
          ) > 30 * 60
          unless on (job) job:quickbi_failing:present
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Some Quick BI data of job {{ $labels.job }} is {{ $value | humanizeDuration }} old

      - alert: QuickBIThrottled
        expr: |
          sum by (job) (rate(quickbi_api_errors_total{code=~"Throttling.*"}[10m]))
          / sum by (job) (rate(quickbi_api_requests_total[10m])) > 0.05
          unless on (job) job:quickbi_failing:present
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Quick BI throttles {{ $value | humanizePercentage }} of the calls of job {{ $labels.job }}

      - alert: QuickBIConfigReloadFailed
        expr: max by (job, instance) (last_over_time(quickbi_exporter_config_last_reload_successful[5m])) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Quick BI exporter {{ $labels.instance }} refused a new configuration and still uses the old one
