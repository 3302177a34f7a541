# For `promtool test rules`. Each alert fires whether the first scrape came before
# the error or after it, and ends once the error is old.
rule_files: [../../deploy/prometheus/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - series: 'irondoor_request_errors_total{instance="before",code="internal_error",route="/oauth/token"}'
        values: 0 0 0 1+0x60
      - series: 'irondoor_request_errors_total{instance="after",code="internal_error",route="/oauth/token"}'
        values: _ _ _ 1+0x60
      - series: 'irondoor_request_errors_total{instance="healthy",code="internal_error",route="/oauth/token"}'
        values: 0+0x63
    alert_rule_test:
      - {alertname: IrondoorInternalErrors, eval_time: 2m}
      - alertname: IrondoorInternalErrors
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: before, code: internal_error, route: /oauth/token, severity: warning}
            exp_annotations: {summary: "/oauth/token fails. The log has the cause."}
          - exp_labels: {instance: after, code: internal_error, route: /oauth/token, severity: warning}
            exp_annotations: {summary: "/oauth/token fails. The log has the cause."}
      - {alertname: IrondoorInternalErrors, eval_time: 50m}
  - interval: 1m
    input_series:
      - series: 'irondoor_logins_total{instance="before",result="app_not_approved"}'
        values: 0 0 0 1+0x60
      - series: 'irondoor_logins_total{instance="after",result="app_not_approved"}'
        values: _ _ _ 1+0x60
      - series: 'irondoor_logins_total{instance="healthy",result="app_not_approved"}'
        values: 0+0x63
    alert_rule_test:
      - {alertname: IrondoorMicrosoftMisconfigured, eval_time: 2m}
      - alertname: IrondoorMicrosoftMisconfigured
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: before, result: app_not_approved, severity: warning}
            exp_annotations: {summary: "The Azure app is refused. Its secret may have expired."}
          - exp_labels: {instance: after, result: app_not_approved, severity: warning}
            exp_annotations: {summary: "The Azure app is refused. Its secret may have expired."}
      - {alertname: IrondoorMicrosoftMisconfigured, eval_time: 50m}
  - interval: 1m
    input_series:
      - series: 'irondoor_database_errors_total{instance="before",operation="write"}'
        values: 0 0 0 6+0x60
      - series: 'irondoor_database_errors_total{instance="after",operation="write"}'
        values: _ _ _ 6+0x60
      - series: 'irondoor_database_errors_total{instance="healthy",operation="write"}'
        values: 0+0x63
    alert_rule_test:
      - {alertname: IrondoorDatabaseErrors, eval_time: 2m}
      - alertname: IrondoorDatabaseErrors
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: before, operation: write, severity: page}
            exp_annotations: {summary: "Database operations fail. Look for a full disk or overload."}
          - exp_labels: {instance: after, operation: write, severity: page}
            exp_annotations: {summary: "Database operations fail. Look for a full disk or overload."}
      - {alertname: IrondoorDatabaseErrors, eval_time: 50m}
