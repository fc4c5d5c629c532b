# In each test all is well for five minutes, and then one thing is not.

rule_files: [alerts.yaml]

tests:
  - interval: 1m
    input_series:
      - series: 'up{job="auth5g", instance="a"}'
        values: 1 1 1 1 1 1 0+0x30
    alert_rule_test:
      - { eval_time: 5m, alertname: Auth5gDown }
      - eval_time: 30m
        alertname: Auth5gDown
        exp_alerts:
          - exp_labels: { job: auth5g, instance: a, severity: critical }
            exp_annotations:
              summary: auth5g does not answer on its admin port.
  - interval: 1m
    input_series:
      - series: 'auth5g_store_up{job="auth5g", instance="a"}'
        values: 1 1 1 1 1 1 0+0x30
    alert_rule_test:
      - { eval_time: 5m, alertname: Auth5gStoreDown }
      - eval_time: 30m
        alertname: Auth5gStoreDown
        exp_alerts:
          - exp_labels: { job: auth5g, instance: a, severity: critical }
            exp_annotations:
              summary: The store does not answer, so no authentication can succeed.
  - interval: 1m
    input_series:
      - series: 'auth5g_nrf_registered{job="auth5g", instance="a"}'
        values: 1 1 1 1 1 1 0+0x30
    alert_rule_test:
      - { eval_time: 5m, alertname: Auth5gNotRegistered }
      - eval_time: 30m
        alertname: Auth5gNotRegistered
        exp_alerts:
          - exp_labels: { job: auth5g, instance: a, severity: critical }
            exp_annotations:
              summary: A function is not registered at the NRF, so no consumer finds it.
  - interval: 1m
    input_series:
      - series: 'auth5g_outcomes_total{job="auth5g", nf_type="AUSF", outcome="success"}'
        values: 0+100x36
      - series: 'auth5g_outcomes_total{job="auth5g", nf_type="AUSF", outcome="peer_failure"}'
        values: 0+1x5 55+50x30
    alert_rule_test:
      - { eval_time: 5m, alertname: Auth5gPeersFail }
      - eval_time: 30m
        alertname: Auth5gPeersFail
        exp_alerts:
          - exp_labels: { job: auth5g, nf_type: AUSF, severity: critical }
            exp_annotations:
              summary: Over 5% of authentications fail because of a peer. The log names it.
  - interval: 1m
    input_series:
      - series: 'auth5g_outcomes_total{job="auth5g", nf_type="AUSF", outcome="success"}'
        values: 0+100x36
      - series: 'auth5g_outcomes_total{job="auth5g", nf_type="AUSF", outcome="never_answered"}'
        values: 0+1x5 55+50x30
    alert_rule_test:
      - { eval_time: 5m, alertname: Auth5gSubscribersFail }
      - eval_time: 30m
        alertname: Auth5gSubscribersFail
        exp_alerts:
          - exp_labels: { job: auth5g, nf_type: AUSF, severity: warning }
            exp_annotations:
              summary: Over 20% of authentications get a wrong answer or none. Keys may be wrong.
  - interval: 1m
    input_series:
      - series: 'auth5g_overload_reduction_percent{job="auth5g", instance="a"}'
        values: 0+0x5 40+0x30
    alert_rule_test:
      - { eval_time: 5m, alertname: Auth5gOverloaded }
      - eval_time: 30m
        alertname: Auth5gOverloaded
        exp_alerts:
          - exp_labels: { job: auth5g, instance: a, severity: warning }
            exp_annotations:
              summary: Consumers are asked to hold requests back.
  - interval: 1m
    input_series:
      - series: 'auth5g_request_seconds_bucket{job="auth5g", instance="a", le="1"}'
        values: 0+100x5 550+50x30
      - series: 'auth5g_request_seconds_bucket{job="auth5g", instance="a", le="2.5"}'
        values: 0+100x36
      - series: 'auth5g_request_seconds_bucket{job="auth5g", instance="a", le="+Inf"}'
        values: 0+100x36
    alert_rule_test:
      - { eval_time: 5m, alertname: Auth5gSlow }
      - eval_time: 30m
        alertname: Auth5gSlow
        exp_alerts:
          - exp_labels: { job: auth5g, instance: a, severity: warning }
            exp_annotations:
              summary: Over 1% of answers take more than a second.
  - interval: 1m
    input_series:
      - series: 'auth5g_deliveries_total{job="auth5g", instance="a", result="abandoned"}'
        values: 0+0x5 1+0x30
    alert_rule_test:
      - { eval_time: 5m, alertname: Auth5gNotificationAbandoned }
      - eval_time: 30m
        alertname: Auth5gNotificationAbandoned
        exp_alerts:
          - exp_labels: { job: auth5g, instance: a, severity: warning }
            exp_annotations:
              summary: A revocation or a key was not delivered. The log says for whom.
  - interval: 1m
    input_series:
      - series: 'auth5g_reload_failed{job="auth5g", instance="a"}'
        values: 0+0x5 1+0x30
    alert_rule_test:
      - { eval_time: 5m, alertname: Auth5gReloadFailed }
      - eval_time: 30m
        alertname: Auth5gReloadFailed
        exp_alerts:
          - exp_labels: { job: auth5g, instance: a, severity: warning }
            exp_annotations:
              summary: The configuration file was refused, and a restart would probably fail too.
  - interval: 1m
    input_series:
      - series: 'auth5g_log_lines_lost_total{job="auth5g", instance="a"}'
        values: 0+0x5 9+0x30
    alert_rule_test:
      - { eval_time: 5m, alertname: Auth5gLogLinesLost }
      - eval_time: 30m
        alertname: Auth5gLogLinesLost
        exp_alerts:
          - exp_labels: { job: auth5g, instance: a, severity: warning }
            exp_annotations:
              summary: Whatever reads the log does not keep up.
  - interval: 1m
    input_series:
      - series: 'auth5g_audit_lines_lost_total{job="auth5g", instance="a"}'
        values: 0+0x5 9+0x30
    alert_rule_test:
      - { eval_time: 5m, alertname: Auth5gAuditLinesLost }
      - eval_time: 30m
        alertname: Auth5gAuditLinesLost
        exp_alerts:
          - exp_labels: { job: auth5g, instance: a, severity: critical }
            exp_annotations:
              summary: The audit trail has a gap. Its disk is full or too slow.
  # The clock of a test starts at 0, so this certificate has 14 days and 10 minutes left.
  - interval: 1m
    input_series:
      - series: 'auth5g_certificate_expiry_timestamp_seconds{job="auth5g", setting="tls.ca"}'
        values: 1210200+0x36
    alert_rule_test:
      - { eval_time: 5m, alertname: Auth5gCertificateExpiresSoon }
      - { eval_time: 30m, alertname: Auth5gCertificateExpired }
      - eval_time: 30m
        alertname: Auth5gCertificateExpiresSoon
        exp_alerts:
          - exp_labels: { job: auth5g, setting: tls.ca, severity: warning }
            exp_annotations:
              summary: A certificate in tls.ca expires within 14 days.
  - interval: 1m
    input_series:
      - series: 'auth5g_certificate_expiry_timestamp_seconds{job="auth5g", setting="tls.ca"}'
        values: 600+0x36
    alert_rule_test:
      - { eval_time: 5m, alertname: Auth5gCertificateExpired }
      - { eval_time: 30m, alertname: Auth5gCertificateExpiresSoon }
      - eval_time: 30m
        alertname: Auth5gCertificateExpired
        exp_alerts:
          - exp_labels: { job: auth5g, setting: tls.ca, severity: critical }
            exp_annotations:
              summary: A certificate in tls.ca has expired.
