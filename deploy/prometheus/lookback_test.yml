# Tests of the one-week look-back: promtool test rules lookback_test.yml
#
# There is one sample an hour, so that weeks pass quickly.
rule_files: [rules.yml]
evaluation_interval: 1h
tests:
  - name: silent as the look-back slides, and after an outage longer than it
    interval: 1h
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x199 _x200 1x80
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w1", role_id="1", role_type="custom", role_name="Old"}'
        values: 1x199 _x200 1x80
      - series: 'quickbi_workspace_role_permission{job="q", instance="a", role_id="1", role_type="custom", auth_key="cube", action="use", workspace_id="w1"}'
        values: 1x199 _x200 1x80
    promql_expr_test:
      - expr: group without (alertstate, severity) (present_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[3w]))
        eval_time: 20d
        exp_samples: []

  - name: a role unseen for over a week, while others were seen, is new again
    interval: 1h
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x480
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w2"}'
        values: 1x9 0x199 1x270
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w3"}'
        values: 1x9 0x149 1x320
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w2", role_id="1", role_type="custom", role_name="Old"}'
        values: 1x9 _x200 1x270
      - series: 'quickbi_workspace_role_info{job="q", instance="a", workspace_id="w3", role_id="2", role_type="custom", role_name="Old"}'
        values: 1x9 _x150 1x320
    promql_expr_test:
      - expr: group without (alertstate, severity) (present_over_time(ALERTS{alertstate="firing", alertname!~".*(Failing|Down)"}[3w]))
        eval_time: 20d
        exp_samples:
          - {labels: '{alertname="QuickBINewCustomRole", job="q", role_id="1"}', value: 1}
