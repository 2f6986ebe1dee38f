# Tests of the one-week look-back: promtool test rules lookback_test.yml
#
# There is one sample in 10 minutes, and an exporter without a store restarts on
# day 2 and on day 10.
rule_files: [rules.yml]
evaluation_interval: 10m
tests:
  - name: silent as the look-back slides past restarts, and once for a role that is new
    interval: 10m
    input_series:
      - series: 'quickbi_changes_since_timestamp_seconds{job="q", instance="a"}'
        values: 1x287 172800x1151 864000x20
      - series: 'quickbi_role_first_seen_timestamp_seconds{job="q", instance="a", scope="workspace", role_id="1", role_type="custom"}'
        values: 1x287 172800x1151 864000x20
      - series: 'quickbi_role_info{job="q", instance="a", scope="workspace", role_id="1", role_type="custom", role_name="Old"}'
        values: 1x1460
      - series: 'quickbi_role_first_seen_timestamp_seconds{job="q", instance="a", scope="workspace", role_id="7", role_type="custom"}'
        values: _x1440 864000x20
      - series: 'quickbi_role_info{job="q", instance="a", scope="workspace", role_id="7", role_type="custom", role_name="New"}'
        values: _x1440 1x20
    promql_expr_test:
      - expr: sum by (alertname, role_name) (count_over_time(ALERTS{alertstate="firing"}[2w]))
        eval_time: 10d3h
        exp_samples:
          - {labels: '{alertname="QuickBINewCustomRole", role_name="New"}', value: 5}
