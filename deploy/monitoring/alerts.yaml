# Prometheus alert rules for auth5g. `promtool test rules alerts.test.yaml` tests them.

groups:
  - name: auth5g
    rules:
      - alert: Auth5gDown
        expr: up{job=~".*auth5g.*"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: auth5g does not answer on its admin port.
      - alert: Auth5gStoreDown
        expr: auth5g_store_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The store does not answer, so no authentication can succeed.
      - alert: Auth5gNotRegistered
        expr: auth5g_nrf_registered == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A function is not registered at the NRF, so no consumer finds it.
      - alert: Auth5gPeersFail
        expr: |
          sum by (job, nf_type) (rate(auth5g_outcomes_total{outcome="peer_failure"}[5m]))
            / sum by (job, nf_type) (rate(auth5g_outcomes_total[5m])) > 0.05
          and sum by (job, nf_type) (increase(auth5g_outcomes_total[5m])) >= 10
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Over 5% of authentications fail because of a peer. The log names it.
      - alert: Auth5gSubscribersFail
        expr: |
          sum by (job, nf_type) (rate(auth5g_outcomes_total{outcome=~"wrong_answer|never_answered|looping"}[5m]))
            / sum by (job, nf_type) (rate(auth5g_outcomes_total[5m])) > 0.2
          and sum by (job, nf_type) (increase(auth5g_outcomes_total[5m])) >= 10
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Over 20% of authentications get a wrong answer or none. Keys may be wrong.
      - alert: Auth5gOverloaded
        expr: auth5g_overload_reduction_percent > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Consumers are asked to hold requests back.
      - alert: Auth5gSlow
        expr: |
          histogram_quantile(0.99,
            sum by (job, instance, le) (rate(auth5g_request_seconds_bucket[5m]))) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Over 1% of answers take more than a second.
      - alert: Auth5gNotificationAbandoned
        expr: sum by (job, instance) (increase(auth5g_deliveries_total{result="abandoned"}[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: A revocation or a key was not delivered. The log says for whom.
      - alert: Auth5gReloadFailed
        expr: auth5g_reload_failed == 1
        labels: { severity: warning }
        annotations:
          summary: The configuration file was refused, and a restart would probably fail too.
      - alert: Auth5gLogLinesLost
        expr: increase(auth5g_log_lines_lost_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: Whatever reads the log does not keep up.
      - alert: Auth5gAuditLinesLost
        expr: increase(auth5g_audit_lines_lost_total[1h]) > 0
        labels: { severity: critical }
        annotations:
          summary: The audit trail has a gap. Its disk is full or too slow.
      - alert: Auth5gCertificateExpiresSoon
        expr: 0 < auth5g_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: { severity: warning }
        annotations:
          summary: A certificate in {{ $labels.setting }} expires within 14 days.
      - alert: Auth5gCertificateExpired
        expr: auth5g_certificate_expiry_timestamp_seconds - time() <= 0
        labels: { severity: critical }
        annotations:
          summary: A certificate in {{ $labels.setting }} has expired.
