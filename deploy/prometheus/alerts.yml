# docs/operations.md says what to do about each alert. After a change, run `make monitoring`.
groups:
  - name: tradex-services
    rules:
      - alert: TradexAbsent
        expr: absent(up{job="tradex"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Prometheus knows of no exchange
      - alert: TradexServiceDown
        expr: up{job="tradex"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.exchange }}: {{ $labels.container }} does not answer"
      - alert: TradexServiceNotReady
        expr: tradex_ready == 0 unless on (exchange) tradex_primary == 0  # a standby has alerts of its own
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.exchange }}: {{ $labels.service }} runs but is not ready"
      - alert: TradexServiceRestarting
        expr: changes(process_start_time_seconds{job="tradex"}[15m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: {{ $labels.container }} restarted {{ $value }} times in 15 minutes"

  - name: tradex-trading
    rules:
      - alert: TradexTradingStalled
        expr: >-
          min_over_time(tradex_unanswered_requests[1m]) > 0
          unless on (exchange) rate(tradex_stream_records_total{stream="reports"}[1m]) > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.exchange }}: requests wait and none is answered"
      - alert: TradexSlowAnswers
        expr: >-
          histogram_quantile(0.99,
          sum by (exchange, le) (rate(tradex_latency_seconds_bucket{stage="request_to_report"}[5m]))) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: one answer in a hundred takes over 100 ms"
      - alert: TradexStreamLagging
        expr: tradex_stream_lag_records > 4000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: {{ $labels.service }} is {{ $value }} records behind"
      - alert: TradexPoolNearlyFull
        expr: tradex_pool_orders / tradex_pool_capacity_orders > 0.8
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: the order pool of {{ $labels.service }} is {{ $value | humanizePercentage }} full"
      - alert: TradexRejectingForCapacity
        expr: increase(tradex_rejections_total{reason=~"book_full|positions_full"}[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.exchange }}: orders are rejected as {{ $labels.reason }}"

  - name: tradex-journal
    rules:
      - alert: TradexJournalStalled
        expr: >-
          sum by (exchange) (min_over_time(tradex_unsynced_records[2m])) > 0
          unless on (exchange) rate(tradex_latency_seconds_count{stage="sync"}[2m]) > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.exchange }}: records wait for the disk and no sync ends"
      - alert: TradexSlowSync
        expr: >-
          histogram_quantile(0.99,
          sum by (exchange, le) (rate(tradex_latency_seconds_bucket{stage="sync"}[5m]))) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: one sync in a hundred takes over 50 ms"
      - alert: TradexDiskNearlyFull
        expr: tradex_disk_free_bytes / tradex_disk_size_bytes < 0.05
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.exchange }}: {{ $value | humanizePercentage }} of the journal's disk is free"
      - alert: TradexDiskFilling
        expr: predict_linear(tradex_disk_free_bytes[1h], 6 * 3600) < 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: at this pace the journal's disk is full within 6 hours"
      - alert: TradexSnapshotsFailing
        expr: increase(tradex_snapshots_failed_total[30m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: {{ $labels.service }} could not write a snapshot"

  - name: tradex-standby
    rules:
      - alert: TradexStandbyNotInSync
        expr: tradex_standby_in_sync == 0 and tradex_standby_expected == 1 and tradex_primary == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: no standby could take over"
      - alert: TradexWaitingForStandby
        expr: tradex_standby_connected == 0 and tradex_standby_in_sync == 1 and tradex_primary == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.exchange }}: nothing is acknowledged while the standby is away"
      - alert: TradexPrimaryUnreachable
        expr: tradex_standby_connected == 0 and tradex_primary == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.exchange }}: this standby follows no primary, and has not taken over"
      - alert: TradexStandbyLagging
        expr: >-
          tradex_standby_lag_records > 4000 and deriv(tradex_standby_lag_records[5m]) >= 0
          and tradex_standby_connected == 1 and tradex_primary == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: the standby is {{ $value }} records behind, and is not catching up"
      - alert: TradexSlowReplication
        expr: >-
          histogram_quantile(0.99,
          sum by (exchange, le) (rate(tradex_latency_seconds_bucket{stage="replication"}[5m]))) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: one confirmation in a hundred takes over 50 ms"
      - alert: TradexPrimaryChanging
        expr: changes(tradex_epoch[15m]) >= 4 and tradex_primary == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: a primary has started {{ $value }} times in 15 minutes"
      - alert: TradexLeaseUnreachable
        expr: tradex_arbiter_reachable == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: the Lease cannot be read, so losing either pod would stop trading"

  - name: tradex-clients
    rules:
      - alert: TradexConnectionsNearLimit
        expr: tradex_connections / tradex_connections_limit > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: {{ $value | humanizePercentage }} of the order connections are taken"
      - alert: TradexLoginsRefused
        expr: rate(tradex_logins_refused_total[5m]) > 0.2
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: somebody keeps logging in with a wrong key"
      - alert: TradexFeedDropping
        expr: rate(tradex_feed_datagrams_dropped_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchange }}: the feed cannot send all of its UDP packets"
