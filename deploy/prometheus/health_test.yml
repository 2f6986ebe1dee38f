# Tests of the alerts on health: promtool test rules health_test.yml
#
# There is one sample a minute. Each case lists every alert that ever fired,
# with its minutes of firing rounded to ten.
rule_files: [rules.yml]
evaluation_interval: 1m
tests:
  - name: the exporter is down or gone, under any job name, or was never up
    interval: 1m
    input_series:
      - series: 'quickbi_exporter_build_info{job="q", instance="a"}'
        values: 1x9 stale _x64 1x20
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x9 stale _x64 1x20
      - series: 'up{job="quickbi-eu", instance="a"}'
        values: 0x34 1x60
      - series: 'up{job="node", instance="a"}'
        values: 0x95
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing"}[1d])), 10)
        eval_time: 95m
        exp_samples:
          - {labels: '{alertname="QuickBIExporterDown", job="q"}', value: 60}
          - {labels: '{alertname="QuickBIExporterDown", job="quickbi-eu"}', value: 30}
    alert_rule_test:
      - alertname: QuickBIExporterDown
        eval_time: 50m
        exp_alerts:
          - exp_labels: {job: q, severity: critical}
            exp_annotations:
              summary: 'No Quick BI exporter of job q can be scraped, so role changes go unseen'

  - name: silent on a restart, a short failure, and while one replica works
    interval: 1m
    input_series:
      - series: 'quickbi_exporter_build_info{job="q", instance="a"}'
        values: 1x9 stale _x2 1x50
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x9 stale _x2 0 1x19 0x4 1x25
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w2"}'
        values: 1x9 stale _x2 1x50
      - series: 'quickbi_exporter_build_info{job="q", instance="b"}'
        values: 1x9 stale _x2 1x30 stale
      - series: 'quickbi_workspace_up{job="q", instance="b", workspace_id="w2"}'
        values: 0x9 stale _x2 0x30 stale
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing"}[1d])), 10)
        eval_time: 60m
        exp_samples: []

  - name: one workspace and one source fail, and a failed scrape does not interrupt
    interval: 1m
    input_series:
      - series: 'quickbi_exporter_build_info{job="q", instance="a"}'
        values: 1x29 stale 1x50
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x29 stale 1x50
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w2"}'
        values: 1x9 0x19 stale 0x28 1x20
      - series: 'quickbi_source_up{job="q", instance="a", source="members"}'
        values: 1x9 0x19 stale 0x28 1x20
      - series: 'quickbi_workspace_last_success_timestamp_seconds{job="q", instance="a", workspace_id="w2"}'
        values: 0+60x9 540x49 3600+60x20
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing"}[1d])), 10)
        eval_time: 80m
        exp_samples:
          - {labels: '{alertname="QuickBIWorkspaceFailing", job="q", workspace_id="w2"}', value: 40}
          - {labels: '{alertname="QuickBISourceFailing", job="q", source="members"}', value: 40}
    alert_rule_test:
      - alertname: QuickBIWorkspaceFailing
        eval_time: 31m
        exp_alerts:
          - exp_labels: {job: q, severity: warning, workspace_id: w2}
            exp_annotations:
              summary: 'Quick BI workspace w2 cannot be polled'

  - name: an organization-wide failure is one alert
    interval: 1m
    input_series:
      - series: 'quickbi_exporter_build_info{job="q", instance="a"}'
        values: 1x80
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x9 0x49 1x20
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w2"}'
        values: 1x9 0x49 1x20
      - series: 'quickbi_source_up{job="q", instance="a", source="discovery"}'
        values: 1x9 0x49 1x20
      - series: 'quickbi_source_up{job="q", instance="a", source="members"}'
        values: 1x9 0x49 1x20
      - series: 'quickbi_api_requests_total{job="q", instance="a"}'
        values: 0+10x80
      - series: 'quickbi_api_errors_total{job="q", instance="a", code="Throttling.User"}'
        values: 0x9 10+10x49 500x20
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing"}[1d])), 10)
        eval_time: 80m
        exp_samples:
          - {labels: '{alertname="QuickBIOrganizationFailing", job="q"}', value: 40}

  - name: so is a failure of many workspaces
    interval: 1m
    input_series:
      - series: 'quickbi_exporter_build_info{job="q", instance="a"}'
        values: 1x80
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x80
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w2"}'
        values: 1x9 0x49 1x20
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w3"}'
        values: 1x9 0x49 1x20
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w4"}'
        values: 1x9 0x49 1x20
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w5"}'
        values: 1x9 0x49 1x20
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w6"}'
        values: 1x9 0x49 1x20
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w7"}'
        values: 1x9 0x49 1x20
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing"}[1d])), 10)
        eval_time: 80m
        exp_samples:
          - {labels: '{alertname="QuickBIOrganizationFailing", job="q"}', value: 40}

  - name: so is discovery that never worked
    interval: 1m
    input_series:
      - series: 'quickbi_exporter_build_info{job="q", instance="a"}'
        values: 1x50
      - series: 'quickbi_source_up{job="q", instance="a", source="discovery"}'
        values: 0x50
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing"}[1d])), 10)
        eval_time: 50m
        exp_samples:
          - {labels: '{alertname="QuickBIOrganizationFailing", job="q"}', value: 40}

  - name: old data is one alert, unless another replica has newer
    interval: 1m
    input_series:
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w1"}'
        values: 1x80
      - series: 'quickbi_workspace_up{job="q", instance="a", workspace_id="w2"}'
        values: 1x80
      - series: 'quickbi_workspace_last_success_timestamp_seconds{job="q", instance="a", workspace_id="w1"}'
        values: 1x80
      - series: 'quickbi_workspace_last_success_timestamp_seconds{job="q", instance="a", workspace_id="w2"}'
        values: 1x80
      - series: 'quickbi_workspace_up{job="r", instance="a", workspace_id="w1"}'
        values: 1x80
      - series: 'quickbi_workspace_last_success_timestamp_seconds{job="r", instance="a", workspace_id="w1"}'
        values: 1x80
      - series: 'quickbi_workspace_up{job="r", instance="b", workspace_id="w1"}'
        values: 1x80
      - series: 'quickbi_workspace_last_success_timestamp_seconds{job="r", instance="b", workspace_id="w1"}'
        values: 1+60x80
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing"}[1d])), 10)
        eval_time: 80m
        exp_samples:
          - {labels: '{alertname="QuickBIDataStale", job="q"}', value: 40}
    alert_rule_test:
      - alertname: QuickBIDataStale
        eval_time: 60m
        exp_alerts:
          - exp_labels: {job: q, severity: warning}
            exp_annotations:
              summary: 'Some Quick BI data of job q is 59m 59s old'

  - name: throttling alerts when it lasts, and other errors do not
    interval: 1m
    input_series:
      - series: 'quickbi_api_requests_total{job="q", instance="a"}'
        values: 0+100x55
      - series: 'quickbi_api_errors_total{job="q", instance="a", code="Throttling.User"}'
        values: 0+20x55
      - series: 'quickbi_api_requests_total{job="r", instance="a"}'
        values: 0+100x55
      - series: 'quickbi_api_errors_total{job="r", instance="a", code="Throttling"}'
        values: 0x9 90x45
      - series: 'quickbi_api_errors_total{job="r", instance="a", code="Network"}'
        values: 0+20x55
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing"}[1d])), 10)
        eval_time: 55m
        exp_samples:
          - {labels: '{alertname="QuickBIThrottled", job="q"}', value: 40}
    alert_rule_test:
      - alertname: QuickBIThrottled
        eval_time: 30m
        exp_alerts:
          - exp_labels: {job: q, severity: warning}
            exp_annotations:
              summary: 'Quick BI throttles 20% of the calls of job q'

  - name: a failed reload alerts until one succeeds
    interval: 1m
    input_series:
      - series: 'quickbi_exporter_config_last_reload_successful{job="q", instance="a"}'
        values: 1x9 0x24 1x10
    promql_expr_test:
      - expr: round(sum without (alertstate, severity) (count_over_time(ALERTS{alertstate="firing"}[1d])), 10)
        eval_time: 45m
        exp_samples:
          - {labels: '{alertname="QuickBIConfigReloadFailed", job="q", instance="a"}', value: 20}
