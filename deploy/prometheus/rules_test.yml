# Tests of the alerts' texts: promtool test rules rules_test.yml
#
# When each alert fires is tested on the exporter's real output, in test/alerts_test.go.
rule_files: [rules.yml]
evaluation_interval: 1m
tests:
  - name: a change names the role, the workspace and the permissions
    interval: 1m
    input_series:
      - series: 'quickbi_change_timestamp_seconds{job="q", change_id="a", change="role_added", scope="workspace", role_id="7", role_type="custom", role_name="Sneaky", workspace_id="w", workspace_name="Finance", more_workspaces="2", permissions="cube:list+use"}'
        values: 1x2
      - series: 'quickbi_change_timestamp_seconds{job="q", change_id="b", change="permission_added", scope="organization", role_id="50", role_name="Embedder", auth_key="data_service", initial="false"}'
        values: 1x2
      - series: 'quickbi_change_held_until_timestamp_seconds{job="q", change_id="a"}'
        values: 3600x2
      - series: 'quickbi_change_held_until_timestamp_seconds{job="q", change_id="b"}'
        values: 3600x2
    alert_rule_test:
      - alertname: QuickBINewCustomRole
        eval_time: 1m
        exp_alerts:
          - exp_labels:
              {job: q, severity: warning, change_id: a, role_id: "7", role_name: Sneaky, workspace_id: w, workspace_name: Finance, more_workspaces: "2", permissions: "cube:list+use"}
            exp_annotations:
              summary: New custom Quick BI role "Sneaky" (ID 7) in workspace "Finance" and 2 more
              description: >-
                Its permissions: cube:list+use. Find out who created it and why, and delete it if it is not needed.
                The exporter's /roles?role=7 shows it as it is now.
              page: changes?id=a
              runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbinewcustomrole
      - alertname: QuickBIRoleGainedPermission
        eval_time: 1m
        exp_alerts:
          - exp_labels: {job: q, severity: warning, change_id: b, scope: organization, role_id: "50", role_name: Embedder, auth_key: data_service}
            exp_annotations:
              summary: Quick BI role "Embedder" (ID 50) gained data_service in the organization
              description: >-
                Everyone who holds the role there has this permission now. Confirm that it was meant, or take it away in
                the Quick BI console. The exporter's /roles?role=50 shows its holders.
              page: changes?id=b
              runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbirolegainedpermission

  - name: a failure names the workspace and the code, and a job that was never up is down
    interval: 1m
    input_series:
      - series: 'quickbi_failing_since_timestamp_seconds{job="q", source="workspace", workspace_id="w", workspace_name="Finance", code="Access.Forbidden"}'
        values: 1x15
      - series: 'up{job="quickbi-eu", instance="a"}'
        values: 0x15
      - series: 'up{job="node", instance="a"}'
        values: 0x15
    alert_rule_test:
      - alertname: QuickBIWorkspaceFailing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: q, severity: warning, workspace_id: w, workspace_name: Finance, code: Access.Forbidden}
            exp_annotations:
              summary: Quick BI workspace "Finance" cannot be polled (Access.Forbidden)
              description: >-
                Changes in workspace w go unseen until it answers. Run "quickbi_exporter verify", or open the exporter's
                /roles, for the latest error and its remedy.
              page: roles
              runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbiworkspacefailing
    promql_expr_test:
      - expr: count by (job) (ALERTS{alertname="QuickBIExporterDown", alertstate="firing"})
        eval_time: 11m
        exp_samples:
          - {labels: '{job="quickbi-eu"}', value: 1}

  - name: a violation names its rule and team, and links to them
    interval: 1m
    input_series:
      - series: 'quickbi_policy_violation_info{job="q", rule="R&D 离职", violation_id="v", role_id="7", role_name="Reader", workspace_id="w", workspace_name="Finance", workspace_team="finance"}'
        values: 1x5
    alert_rule_test:
      - alertname: QuickBIPolicyViolated
        eval_time: 1m
        exp_alerts:
          - exp_labels:
              job: q
              severity: warning
              rule: R&D 离职
              violation_id: v
              role_id: "7"
              role_name: Reader
              workspace_id: w
              workspace_name: Finance
              workspace_team: finance
            exp_annotations:
              summary: A grant of role "Reader" (ID 7) violates the Quick BI rule "R&D 离职" in workspace "Finance" (team finance)
              description: >-
                The exporter's /policy or "quickbi_exporter check" says who holds what. Take it away, or add an exception
                with a reason to the policy.
              page: policy?rule=R%26D+%E7%A6%BB%E8%81%8C&team=finance
              runbook_url: https://github.com/quickbiexporter/quickbi_exporter/blob/main/docs/alerts.md#quickbipolicyviolated
