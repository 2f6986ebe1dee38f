# Tests of the alerts on roles: promtool test rules rules_test.yml
#
# There is one sample a minute. Each case lists every alert that ever fired,
# with its minutes of firing rounded to ten; health_test.yml covers the
# alerts about outages.
rule_files: [rules.yml]
evaluation_interval: 1m
tests:
  - name: a new role is one alert for an hour, across workspaces and replicas
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x130
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="1", role_type="custom", role_name="Old"}'
        values: 1x130
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="7", role_type="custom", role_name="Sneaky"}'
        values: _x30 1x100
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w2", role_id="7", role_type="custom", role_name="Sneaky"}'
        values: _x30 1x100
      - series: 'quickbi_workspace_role_info{job="q", instance="b", workspace_id="w1", role_id="7", role_type="custom", role_name="Sneaky"}'
        values: _x31 1x99
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="28", role_type="system", role_name="Old"}'
        values: _x30 1x100
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="7", role_type="custom", auth_key="cube", action="edit", workspace_id="w1"}'
        values: _x30 1x100
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="7", role_type="custom", auth_key="cube", action="use", workspace_id="w1"}'
        values: _x33 1x97
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 130m
        exp_samples:
          - {labels: '{alertname="QuickBINewCustomRole", job="q", role_id="7"}', value: 60}
    alert_rule_test:
      - alertname: QuickBINewCustomRole
        eval_time: 29m
        exp_alerts: []
      - alertname: QuickBINewCustomRole
        eval_time: 31m
        exp_alerts:
          - exp_labels: {job: q, severity: warning, role_id: "7"}
            exp_annotations:
              summary: 'New custom Quick BI role "Sneaky" (ID 7) in 2 workspaces'

  - name: a role that lives for two minutes keeps its alert and its name
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x130
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="7", role_type="custom", role_name="Brief"}'
        values: _x30 1 1 stale
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 130m
        exp_samples:
          - {labels: '{alertname="QuickBINewCustomRole", job="q", role_id="7"}', value: 60}
          - {labels: '{alertname="QuickBICustomRoleRemoved", job="q", role_id="7"}', value: 60}
    alert_rule_test:
      - alertname: QuickBINewCustomRole
        eval_time: 85m
        exp_alerts:
          - exp_labels: {job: q, severity: warning, role_id: "7"}
            exp_annotations:
              summary: 'New custom Quick BI role "Brief" (ID 7) in 1 workspace'
      - alertname: QuickBICustomRoleRemoved
        eval_time: 85m
        exp_alerts:
          - exp_labels: {job: q, severity: info, role_id: "7"}
            exp_annotations:
              summary: 'Custom Quick BI role "Brief" (ID 7) is no longer in any watched workspace'

  - name: a role that only one scrape between two evaluations showed
    interval: 15s
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x400
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="7", role_type="custom", role_name="Old"}'
        values: _x121 1 stale
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 100m
        exp_samples:
          - {labels: '{alertname="QuickBINewCustomRole", job="q", role_id="7"}', value: 60}
          - {labels: '{alertname="QuickBICustomRoleRemoved", job="q", role_id="7"}', value: 60}

  - name: changes made during an outage alert after it
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x29 stale _x179 1x90
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="1", role_type="custom", role_name="Old"}'
        values: 1x29 stale _x179 1x90
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="2", role_type="custom", role_name="Old"}'
        values: 1x29 stale
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="7", role_type="custom", role_name="Old"}'
        values: _x210 1x90
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="1", role_type="custom", auth_key="cube", action="use", workspace_id="w1"}'
        values: 1x29 stale _x179 1x90
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="1", role_type="custom", auth_key="cube", action="edit", workspace_id="w1"}'
        values: _x210 1x90
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 300m
        exp_samples:
          - {labels: '{alertname="QuickBINewCustomRole", job="q", role_id="7"}', value: 60}
          - {labels: '{alertname="QuickBICustomRoleRemoved", job="q", role_id="2"}', value: 60}
          - {labels: '{alertname="QuickBIRoleGainedPermission", job="q", role_id="1", auth_key="cube", action="edit"}', value: 60}
    alert_rule_test:
      - alertname: QuickBICustomRoleRemoved
        eval_time: 209m
        exp_alerts: []
      - alertname: QuickBINewCustomRole
        eval_time: 210m
        exp_alerts:
          - exp_labels: {job: q, severity: warning, role_id: "7"}
            exp_annotations:
              summary: 'New custom Quick BI role "Old" (ID 7) in 1 workspace'

  - name: a rename and a restart while it fires do not repeat the alert
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x39 stale _x9 1x80
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="7", role_type="custom", role_name="Draft"}'
        values: _x30 1x9 stale
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="7", role_type="custom", role_name="Final"}'
        values: _x50 1x80
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 130m
        exp_samples:
          - {labels: '{alertname="QuickBINewCustomRole", job="q", role_id="7"}', value: 60}
    alert_rule_test:
      - alertname: QuickBINewCustomRole
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: q, severity: warning, role_id: "7"}
            exp_annotations:
              summary: 'New custom Quick BI role "Draft" (ID 7) in 1 workspace'
      - alertname: QuickBINewCustomRole
        eval_time: 60m
        exp_alerts:
          - exp_labels: {job: q, severity: warning, role_id: "7"}
            exp_annotations:
              summary: 'New custom Quick BI role "Final" (ID 7) in 1 workspace'

  - name: new means new to the job
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x100
      - series: 'quickbi_workspace_up{job="other", instance="a", workspace_id="w1"}'
        values: 1x100
      - series: 'quickbi_workspace_role_info{job="other", instance="a", workspace_id="w1", role_id="7", role_type="custom", role_name="Old"}'
        values: 1x100
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="7", role_type="custom", role_name="Old"}'
        values: _x30 1x70
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 100m
        exp_samples:
          - {labels: '{alertname="QuickBINewCustomRole", job="q", role_id="7"}', value: 60}

  - name: silent on first start, also when the first polls fail or come late
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 0x59 1x60
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w2"}'
        values: 0x73 1x46
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="1", role_type="custom", role_name="Old"}'
        values: _x60 1x60
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w2", role_id="2", role_type="custom", role_name="Old"}'
        values: _x74 1x46
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="1", role_type="custom", auth_key="cube", action="use", workspace_id="w1"}'
        values: _x60 1x60
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="1", role_type="custom", auth_key="cube", action="edit", workspace_id="w2"}'
        values: _x74 1x46
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 120m
        exp_samples: []

  - name: silent through failed scrapes and hours of outage
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x29 stale 1x9 stale _x8 1x9 stale _x179 1x70
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="1", role_type="custom", role_name="Old"}'
        values: 1x29 stale 1x9 stale _x8 1x9 stale _x179 1x70
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="1", role_type="custom", auth_key="cube", action="use", workspace_id="w1"}'
        values: 1x29 stale 1x9 stale _x8 1x9 stale _x179 1x70
      - series: 'quickbi_workspace_up{job="aggregated", instance="a", workspace_id="w1"}'
        values: 1x29 stale 1x9 stale _x8 1x9 stale _x179 1x70
      - series: 'quickbi_workspace_role_info{job="aggregated", instance="a", workspace_id="w1", role_id="1", role_type="custom", role_name="Old"}'
        values: 1x29 stale 1x9 stale _x8 1x9 stale _x179 1x70
      - series: 'quickbi_workspace_role_permission{job="aggregated", instance="a", role_id="1", role_type="custom", auth_key="cube", action="use"}'
        values: 1x29 stale 1x9 stale _x8 1x9 stale _x179 1x70
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 310m
        exp_samples: []

  - name: silent through hours of outage of one workspace
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x300
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w2"}'
        values: 1x29 0x179 1x90
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="1", role_type="custom", role_name="Old"}'
        values: 1x300
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w2", role_id="2", role_type="custom", role_name="Old"}'
        values: 1x44 stale _x164 1x90
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="2", role_type="custom", auth_key="cube", action="use", workspace_id="w2"}'
        values: 1x44 stale _x164 1x90
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 300m
        exp_samples: []

  - name: silent on a new pod whose discovery fails at first
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x29 stale
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w2"}'
        values: 1x29 stale
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w2", role_id="2", role_type="custom", role_name="Old"}'
        values: 1x29 stale
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="2", role_type="custom", auth_key="cube", action="use", workspace_id="w2"}'
        values: 1x29 stale
      - series: 'quickbi_source_up{job="q", instance="b", source="discovery"}'
        values: _x32 0x27 1x40
      - series: 'quickbi_workspace_up{job="q", instance="b", workspace_id="w1"}'
        values: _x32 1x68
      - series: 'quickbi_workspace_up{job="q", instance="b", workspace_id="w2"}'
        values: _x60 1x40
      - series: 'quickbi_workspace_role_info{job="q", instance="b", workspace_id="w2", role_id="2", role_type="custom", role_name="Old"}'
        values: _x60 1x40
      - series: 'quickbi_workspace_role_permission{job="q", instance="b", role_id="2", role_type="custom", auth_key="cube", action="use", workspace_id="w2"}'
        values: _x60 1x40
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 100m
        exp_samples: []

  - name: silent on a second replica, a rename and an added workspace with known roles
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x100
      - series: 'quickbi_workspace_up{job="q", instance="b", workspace_id="w1"}'
        values: _x30 1x70
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w2"}'
        values: _x50 1x50
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="1", role_type="custom", role_name="Old"}'
        values: 1x39 stale
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="1", role_type="custom", role_name="Renamed"}'
        values: _x40 1x60
      - series: 'quickbi_workspace_role_info{job="q", instance="b", workspace_id="w1", role_id="1", role_type="custom", role_name="Old"}'
        values: _x30 1x11 stale
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w2", role_id="1", role_type="custom", role_name="Renamed"}'
        values: _x50 1x50
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="1", role_type="custom", auth_key="cube", action="use", workspace_id="w1"}'
        values: 1x100
      - series: 'quickbi_workspace_role_permission{job="q", instance="b", role_id="1", role_type="custom", auth_key="cube", action="use", workspace_id="w1"}'
        values: _x30 1x70
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="1", role_type="custom", auth_key="cube", action="use", workspace_id="w2"}'
        values: _x50 1x50
      - series: 'quickbi_workspace_role_info{job="aggregated", instance="a", workspace_id="w1", role_id="1", role_type="custom", role_name="Old"}'
        values: 1x100
      - series: 'quickbi_workspace_role_permission{job="aggregated", instance="a", role_id="1", role_type="custom", auth_key="cube", action="use"}'
        values: 1x49 2x50
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 100m
        exp_samples: []

  - name: a system role gains a permission for two minutes, aggregated or not
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="30", role_type="system", role_name="Viewer"}'
        values: 1x100
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="30", role_type="system", auth_key="cube", action="edit", workspace_id="w1"}'
        values: _x30 1 1 stale
      - series: 'quickbi_workspace_role_permission{job="q", instance="b", role_id="30", role_type="system", auth_key="cube", action="edit", workspace_id="w2"}'
        values: _x30 1 1 stale
      - series: 'quickbi_workspace_role_info{job="aggregated", instance="a", workspace_id="w1", role_id="30", role_type="system", role_name="Viewer"}'
        values: 1x100
      - series: 'quickbi_workspace_role_permission{job="aggregated", instance="a", role_id="30", role_type="system", auth_key="cube", action="edit"}'
        values: _x30 2 2 stale
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 100m
        exp_samples:
          - {labels: '{alertname="QuickBIRoleGainedPermission", job="q", role_id="30", auth_key="cube", action="edit"}', value: 60}
          - {labels: '{alertname="QuickBIRoleGainedPermission", job="aggregated", role_id="30", auth_key="cube", action="edit"}', value: 60}
    alert_rule_test:
      - alertname: QuickBIRoleGainedPermission
        eval_time: 30m
        exp_alerts:
          - exp_labels: {job: q, severity: warning, role_id: "30", auth_key: cube, action: edit}
            exp_annotations:
              summary: 'Quick BI role "Viewer" (ID 30) gained edit on cube'
          - exp_labels: {job: aggregated, severity: warning, role_id: "30", auth_key: cube, action: edit}
            exp_annotations:
              summary: 'Quick BI role "Viewer" (ID 30) gained edit on cube'

  - name: a role removed twice alerts twice, and not while one workspace keeps it
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x300
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="1", role_type="custom", role_name="Old"}'
        values: 1x29 stale _x89 1x29 stale
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="2", role_type="custom", role_name="Old"}'
        values: 1x29 stale
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w2", role_id="2", role_type="custom", role_name="Old"}'
        values: 1x300
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 300m
        exp_samples:
          - {labels: '{alertname="QuickBICustomRoleRemoved", job="q", role_id="1"}', value: 120}

  - name: editing data sources alerts through an outage until it is revoked, aggregated or not
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x29 stale _x119 1x70
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="1", role_type="custom", role_name="Engineer"}'
        values: 1x29 stale _x119 1x70
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="1", role_type="custom", auth_key="datasource", action="edit", workspace_id="w1"}'
        values: 1x29 stale _x119 1x24 stale
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="26", role_type="system", auth_key="datasource", action="edit", workspace_id="w1"}'
        values: 1x29 stale _x119 1x70
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="2", role_type="custom", auth_key="datasource", action="use", workspace_id="w1"}'
        values: 1x29 stale _x119 1x70
      - series: 'quickbi_workspace_up{job="aggregated", instance="a", workspace_id="w1"}'
        values: 1x29 stale _x119 1x70
      - series: 'quickbi_workspace_role_permission{job="aggregated", instance="a", role_id="1", role_type="custom", auth_key="datasource", action="edit"}'
        values: 1x29 stale _x119 1x24 stale
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 220m
        exp_samples:
          - {labels: '{alertname="QuickBICustomRoleCanEditDataSources", job="q", role_id="1"}', value: 180}
          - {labels: '{alertname="QuickBICustomRoleCanEditDataSources", job="aggregated", role_id="1"}', value: 180}

  - name: drift is one alert for a role, through an outage, until it is approved
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x29 stale _x119 1x70
      - series: 'quickbi_baseline_drift{job="q", instance="a", scope="workspace", change="permission_added", role_id="7", role_name="Sneaky", auth_key="cube", action="edit"}'
        values: 1x29 stale _x119 1x24 stale
      - series: 'quickbi_baseline_drift{job="q", instance="a", scope="workspace", change="permission_added", role_id="7", role_name="Sneaky", auth_key="cube", action="use"}'
        values: 1x29 stale _x119 1x24 stale
      - series: 'quickbi_baseline_drift{job="q", instance="b", scope="workspace", change="permission_added", role_id="7", role_name="Sneaky", auth_key="cube", action="edit"}'
        values: 1x29 stale _x119 1x24 stale
      - series: 'quickbi_baseline_in_sync{job="q", instance="a"}'
        values: 0x220
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 220m
        exp_samples:
          - {labels: '{alertname="QuickBIBaselineDrift", job="q", scope="workspace", role_id="7"}', value: 180}
    alert_rule_test:
      - alertname: QuickBIBaselineDrift
        eval_time: 100m
        exp_alerts:
          - exp_labels: {job: q, severity: warning, scope: workspace, role_id: "7"}
            exp_annotations:
              summary: 'Quick BI workspace role "Sneaky" (ID 7) differs from the baseline'

  - name: drift of an organization role lasts while those roles cannot be read
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x100
      - series: 'quickbi_source_up{job="q", instance="a", source="organization_roles"}'
        values: 1x9 0x49 1x40
      - series: 'quickbi_baseline_drift{job="q", instance="a", scope="organization", change="permission_added", role_id="7", role_name="Sneaky", auth_key="cube", action="edit"}'
        values: 1x24 stale
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 100m
        exp_samples:
          - {labels: '{alertname="QuickBIBaselineDrift", job="q", scope="organization", role_id="7"}', value: 60}

  - name: a new organization role alerts, and turning their collection on does not
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x170
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="1", role_type="custom", role_name="Old"}'
        values: 1x170
      - series: 'quickbi_source_up{job="q", instance="a", source="organization_roles"}'
        values: _x60 1x110
      - series: 'quickbi_organization_role_info{job="q", instance="a", role_id="8", role_type="custom", role_name="Old"}'
        values: _x60 1x110
      - series: 'quickbi_organization_role_info{job="q", instance="a", role_id="9", role_type="custom", role_name="Embedder"}'
        values: _x90 1x80
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 170m
        exp_samples:
          - {labels: '{alertname="QuickBINewCustomOrganizationRole", job="q", role_id="9"}', value: 60}
    alert_rule_test:
      - alertname: QuickBINewCustomOrganizationRole
        eval_time: 90m
        exp_alerts:
          - exp_labels: {job: q, severity: warning, role_id: "9"}
            exp_annotations:
              summary: 'New custom Quick BI organization role "Embedder" (ID 9)'

  - name: more administrators, also if added during an outage
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x29 stale _x179 1x90
      - series: 'quickbi_source_up{job="q", instance="a", source="members"}'
        values: 1x29 stale _x179 1x90
      - series: 'quickbi_workspace_role_members{job="q", instance="a", workspace_id="w1", role_id="25", role_type="system"}'
        values: 2x29 stale _x179 3x90
      - series: 'quickbi_workspace_role_members{job="q", instance="a", workspace_id="w2", role_id="25", role_type="system"}'
        values: 2x29 stale _x179 2x90
      - series: 'quickbi_organization_role_members{job="q", instance="a", role_id="111111111", role_type="system"}'
        values: 2x29 stale _x179 2x9 4x80
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 300m
        exp_samples:
          - {labels: '{alertname="QuickBIMoreAdministrators", job="q", role_id="25", workspace_id="w1"}', value: 60}
          - {labels: '{alertname="QuickBIMoreAdministrators", job="q", role_id="111111111"}', value: 60}
    alert_rule_test:
      - alertname: QuickBIMoreAdministrators
        eval_time: 220m
        exp_alerts:
          - exp_labels: {job: q, severity: warning, role_id: "25", workspace_id: w1}
            exp_annotations:
              summary: 'The holders of Quick BI administrator role 25 in workspace w1 rose to 3'
          - exp_labels: {job: q, severity: warning, role_id: "111111111"}
            exp_annotations:
              summary: 'The holders of Quick BI administrator role 111111111 in the organization rose to 4'

  - name: silent on fewer administrators, a lagging replica, a new workspace and more viewers
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x60
      - series: 'quickbi_source_up{job="q", instance="a", source="members"}'
        values: 1x60
      - series: 'quickbi_workspace_role_members{job="q", instance="a", workspace_id="w1", role_id="25", role_type="system"}'
        values: 3x29 2x30
      - series: 'quickbi_workspace_role_members{job="q", instance="b", workspace_id="w1", role_id="25", role_type="system"}'
        values: 3x29 stale _ 3 3 2x26
      - series: 'quickbi_workspace_role_members{job="q", instance="a", workspace_id="w2", role_id="25", role_type="system"}'
        values: _x30 0 0 5x28
      - series: 'quickbi_workspace_role_members{job="q", instance="a", workspace_id="w1", role_id="30", role_type="system"}'
        values: 1+1x60
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[1d])), 10)
        eval_time: 60m
        exp_samples: []
