# Example rules, for a scrape job named irondoor. docs/troubleshooting.md has the remedies.
# increase() misses what was counted before the first scrape, so the rules that
# count events also look, with "unless", for a series that is new.
groups:
  - name: irondoor
    rules:
      - alert: IrondoorDown
        expr: up{job="irondoor"} == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} does not answer."}
      - alert: IrondoorCutOffFromDatabase
        expr: irondoor_database_silence_seconds > 9
        for: 1m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} has lost its database, and answers token checks with 503."}
      - alert: IrondoorDatabaseErrors
        expr: |
          increase(irondoor_database_errors_total[5m]) > 5
          or (irondoor_database_errors_total > 5
            unless irondoor_database_errors_total offset 5m)
        labels: {severity: page}
        annotations: {summary: "Database operations fail. Look for a full disk or overload."}
      - alert: IrondoorSlowWrites
        expr: histogram_quantile(0.99, sum by (instance, le) (rate(irondoor_database_duration_seconds_bucket{operation="write"}[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "One write in a hundred takes over a second."}
      - alert: IrondoorLoginsFailUpstream
        expr: sum(rate(irondoor_logins_total{result="upstream_unavailable"}[5m])) / sum(rate(irondoor_logins_total[5m])) > 0.1
        for: 5m
        labels: {severity: page}
        annotations: {summary: "Over a tenth of sign-ins fail at Mojang or Microsoft. Run irondoor doctor."}
      - alert: IrondoorThrottledByMojang
        expr: rate(irondoor_upstream_duration_seconds_count{upstream="mojang",status="429"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Mojang throttles {{ $labels.instance }}."}
      - alert: IrondoorMicrosoftMisconfigured
        expr: |
          increase(irondoor_logins_total{result=~"microsoft_misconfigured|app_not_approved"}[30m]) > 0
          or (irondoor_logins_total{result=~"microsoft_misconfigured|app_not_approved"} > 0
            unless irondoor_logins_total{result=~"microsoft_misconfigured|app_not_approved"} offset 30m)
        labels: {severity: warning}
        annotations: {summary: "The Azure app is refused. Its secret may have expired."}
      - alert: IrondoorInternalErrors
        expr: |
          increase(irondoor_request_errors_total{code="internal_error"}[15m]) > 0
          or (irondoor_request_errors_total{code="internal_error"} > 0
            unless irondoor_request_errors_total{code="internal_error"} offset 15m)
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.route }} fails. The log has the cause."}
      - alert: IrondoorGameNotFollowed
        expr: irondoor_follow_trouble > 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "A game server's files cannot be read, so its groups are going stale."}
