# promtool test rules deploy/prometheus/alerts.test.yml
# In each test the exchange "bad" is in trouble, and the others come close and must stay silent.
rule_files: [alerts.yml]
evaluation_interval: 30s

tests:
  - name: no target at all
    interval: 1m
    input_series:
      - {series: 'up{job="tradex", exchange="bad", container="oms"}', values: 1x2 stale}
      - {series: 'up{job="other"}', values: 1x10}
    alert_rule_test:
      - {alertname: TradexAbsent, eval_time: 5m}
      - alertname: TradexAbsent
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical, job: tradex}
            exp_annotations: {summary: Prometheus knows of no exchange}

  - name: a service that is down, and one that restarted
    interval: 30s
    input_series:
      - {series: 'up{job="tradex", exchange="bad", container="oms"}', values: 1 0 0 0}
      - {series: 'up{job="tradex", exchange="good", container="oms"}', values: 1 0 1 0}
      - {series: 'up{job="other"}', values: 0 0 0 0}
    alert_rule_test:
      - alertname: TradexServiceDown
        eval_time: 90s
        exp_alerts:
          - exp_labels: {severity: critical, job: tradex, exchange: bad, container: oms}
            exp_annotations: {summary: "bad: oms does not answer"}

  - name: a recovery that does not end
    interval: 1m
    input_series:
      - {series: 'tradex_ready{exchange="bad", service="oms"}', values: 0 0 0 0}
      - {series: 'tradex_ready{exchange="good", service="oms"}', values: 1 1 0 0}
    alert_rule_test:
      - alertname: TradexServiceNotReady
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, exchange: bad, service: oms}
            exp_annotations: {summary: "bad: oms runs but is not ready"}

  - name: three restarts, and two
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{exchange="bad", job="tradex", container="oms"}', values: 1 1 2 3 4}
      - {series: 'process_start_time_seconds{exchange="good", job="tradex", container="oms"}', values: 1 1 2 3 3}
    alert_rule_test:
      - alertname: TradexServiceRestarting
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad, job: tradex, container: oms}
            exp_annotations: {summary: "bad: oms restarted 3 times in 15 minutes"}

  - name: stalled, busy and idle
    interval: 15s
    input_series:
      - {series: 'tradex_unanswered_requests{exchange="bad"}', values: 1+0x8}
      - {series: 'tradex_stream_records_total{exchange="bad", stream="reports"}', values: 50+0x8}
      - {series: 'tradex_unanswered_requests{exchange="busy"}', values: 900+0x8}
      - {series: 'tradex_stream_records_total{exchange="busy", stream="reports"}', values: 0+5000x8}
      - {series: 'tradex_unanswered_requests{exchange="idle"}', values: 0+0x6 1 1}
      - {series: 'tradex_stream_records_total{exchange="idle", stream="reports"}', values: 50+0x8}
    alert_rule_test:
      - alertname: TradexTradingStalled
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, exchange: bad}
            exp_annotations: {summary: "bad: requests wait and none is answered"}

  - name: 2% of answers are slow, and 0.5%
    interval: 1m
    input_series:
      - {series: 'tradex_latency_seconds_bucket{exchange="bad", stage="request_to_report", le="0.1"}', values: 0+980x20}
      - {series: 'tradex_latency_seconds_bucket{exchange="bad", stage="request_to_report", le="0.2"}', values: 0+1000x20}
      - {series: 'tradex_latency_seconds_bucket{exchange="bad", stage="request_to_report", le="+Inf"}', values: 0+1000x20}
      - {series: 'tradex_latency_seconds_bucket{exchange="good", stage="request_to_report", le="0.1"}', values: 0+995x20}
      - {series: 'tradex_latency_seconds_bucket{exchange="good", stage="request_to_report", le="0.2"}', values: 0+1000x20}
      - {series: 'tradex_latency_seconds_bucket{exchange="good", stage="request_to_report", le="+Inf"}', values: 0+1000x20}
    alert_rule_test:
      - alertname: TradexSlowAnswers
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad}
            exp_annotations: {summary: "bad: one answer in a hundred takes over 100 ms"}

  - name: a lasting lag, and bursts
    interval: 1m
    input_series:
      - {series: 'tradex_stream_lag_records{exchange="bad", service="oms"}', values: 5000+0x6}
      - {series: 'tradex_stream_lag_records{exchange="good", service="oms"}', values: 8000 8000 8000 0 8000 8000 8000}
    alert_rule_test:
      - alertname: TradexStreamLagging
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad, service: oms}
            exp_annotations: {summary: "bad: oms is 5000 records behind"}

  - name: a pool at 85%, one at 80%, and one that has had no command
    interval: 1m
    input_series:
      - {series: 'tradex_pool_orders{exchange="bad", service="matcher-0"}', values: 85+0x3}
      - {series: 'tradex_pool_capacity_orders{exchange="bad", service="matcher-0"}', values: 100+0x3}
      - {series: 'tradex_pool_orders{exchange="good", service="matcher-0"}', values: 80+0x3}
      - {series: 'tradex_pool_capacity_orders{exchange="good", service="matcher-0"}', values: 100+0x3}
      - {series: 'tradex_pool_orders{exchange="new", service="matcher-0"}', values: 0+0x3}
      - {series: 'tradex_pool_capacity_orders{exchange="new", service="matcher-0"}', values: 0+0x3}
    alert_rule_test:
      - alertname: TradexPoolNearlyFull
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad, service: matcher-0}
            exp_annotations: {summary: "bad: the order pool of matcher-0 is 85% full"}

  - name: a full book, and a client's own mistakes
    interval: 1m
    input_series:
      - {series: 'tradex_rejections_total{exchange="bad", reason="book_full"}', values: 0 0 1}
      - {series: 'tradex_rejections_total{exchange="good", reason="book_full"}', values: 7 7 7}
      - {series: 'tradex_rejections_total{exchange="good", reason="invalid_price"}', values: 0 50 90}
    alert_rule_test:
      - alertname: TradexRejectingForCapacity
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, exchange: bad, reason: book_full}
            exp_annotations: {summary: "bad: orders are rejected as book_full"}

  - name: a disk that hangs, async at its longest interval, and idle
    interval: 30s
    input_series:
      - {series: 'tradex_unsynced_records{exchange="bad", stream="commands"}', values: 3+0x8}
      - {series: 'tradex_latency_seconds_count{exchange="bad", stage="sync"}', values: 9+0x8}
      - {series: 'tradex_unsynced_records{exchange="async", stream="commands"}', values: 3+0x8}
      - {series: 'tradex_latency_seconds_count{exchange="async", stage="sync"}', values: 1 1 2 2 3 3 4 4 5}
      - {series: 'tradex_unsynced_records{exchange="idle", stream="commands"}', values: 0+0x8}
      - {series: 'tradex_latency_seconds_count{exchange="idle", stage="sync"}', values: 9+0x8}
    alert_rule_test:
      - alertname: TradexJournalStalled
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, exchange: bad}
            exp_annotations: {summary: "bad: records wait for the disk and no sync ends"}

  - name: 2% of syncs are slow, and 0.5%
    interval: 1m
    input_series:
      - {series: 'tradex_latency_seconds_bucket{exchange="bad", stage="sync", le="0.05"}', values: 0+980x20}
      - {series: 'tradex_latency_seconds_bucket{exchange="bad", stage="sync", le="0.1"}', values: 0+1000x20}
      - {series: 'tradex_latency_seconds_bucket{exchange="bad", stage="sync", le="+Inf"}', values: 0+1000x20}
      - {series: 'tradex_latency_seconds_bucket{exchange="good", stage="sync", le="0.05"}', values: 0+995x20}
      - {series: 'tradex_latency_seconds_bucket{exchange="good", stage="sync", le="0.1"}', values: 0+1000x20}
      - {series: 'tradex_latency_seconds_bucket{exchange="good", stage="sync", le="+Inf"}', values: 0+1000x20}
    alert_rule_test:
      - alertname: TradexSlowSync
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad}
            exp_annotations: {summary: "bad: one sync in a hundred takes over 50 ms"}

  - name: 4% of the disk is free, and 6%
    interval: 1m
    input_series:
      - {series: 'tradex_disk_free_bytes{exchange="bad"}', values: 4+0x2}
      - {series: 'tradex_disk_size_bytes{exchange="bad"}', values: 100+0x2}
      - {series: 'tradex_disk_free_bytes{exchange="good"}', values: 6+0x2}
      - {series: 'tradex_disk_size_bytes{exchange="good"}', values: 100+0x2}
    alert_rule_test:
      - alertname: TradexDiskNearlyFull
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, exchange: bad}
            exp_annotations: {summary: "bad: 4% of the journal's disk is free"}

  - name: the disk lasts 5 hours, and 10
    interval: 1m
    input_series:
      - {series: 'tradex_disk_free_bytes{exchange="bad"}', values: 3200-10x20}
      - {series: 'tradex_disk_free_bytes{exchange="good"}', values: 6200-10x20}
    alert_rule_test:
      - alertname: TradexDiskFilling
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad}
            exp_annotations: {summary: "bad: at this pace the journal's disk is full within 6 hours"}

  - name: a new snapshot failure, and an old one
    interval: 1m
    input_series:
      - {series: 'tradex_snapshots_failed_total{exchange="bad", service="oms"}', values: 0 0 1}
      - {series: 'tradex_snapshots_failed_total{exchange="good", service="oms"}', values: 1 1 1}
    alert_rule_test:
      - alertname: TradexSnapshotsFailing
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad, service: oms}
            exp_annotations: {summary: "bad: oms could not write a snapshot"}

  - name: 95% of the connections, and 90%
    interval: 1m
    input_series:
      - {series: 'tradex_connections{exchange="bad"}', values: 95+0x6}
      - {series: 'tradex_connections_limit{exchange="bad"}', values: 100+0x6}
      - {series: 'tradex_connections{exchange="good"}', values: 90+0x6}
      - {series: 'tradex_connections_limit{exchange="good"}', values: 100+0x6}
    alert_rule_test:
      - alertname: TradexConnectionsNearLimit
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad}
            exp_annotations: {summary: "bad: 95% of the order connections are taken"}

  - name: guessing, and a typing mistake now and then
    interval: 1m
    input_series:
      - {series: 'tradex_logins_refused_total{exchange="bad"}', values: 0+30x20}
      - {series: 'tradex_logins_refused_total{exchange="good"}', values: 0+2x20}
    alert_rule_test:
      - alertname: TradexLoginsRefused
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad}
            exp_annotations: {summary: "bad: somebody keeps logging in with a wrong key"}

  - name: steady drops, and one burst
    interval: 1m
    input_series:
      - {series: 'tradex_feed_datagrams_dropped_total{exchange="bad"}', values: 0+1x12}
      - {series: 'tradex_feed_datagrams_dropped_total{exchange="good"}', values: 0 500+0x11}
    alert_rule_test:
      - alertname: TradexFeedDropping
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad}
            exp_annotations: {summary: "bad: the feed cannot send all of its UDP packets"}

  - name: a primary with no standby in sync, one that never had one, and a standby that catches up
    interval: 30s
    input_series:
      - {series: 'tradex_primary{exchange="bad"}', values: 1x12}
      - {series: 'tradex_standby_expected{exchange="bad"}', values: 1x12}
      - {series: 'tradex_standby_in_sync{exchange="bad"}', values: 0x12}
      - {series: 'tradex_primary{exchange="back"}', values: 1x12}
      - {series: 'tradex_standby_expected{exchange="back"}', values: 1x12}
      - {series: 'tradex_standby_in_sync{exchange="back"}', values: 0x8 1x3}
      - {series: 'tradex_primary{exchange="single"}', values: 1x12}
      - {series: 'tradex_standby_expected{exchange="single"}', values: 0x12}
      - {series: 'tradex_standby_in_sync{exchange="single"}', values: 0x12}
      - {series: 'tradex_primary{exchange="standby"}', values: 0x12}
      - {series: 'tradex_standby_expected{exchange="standby"}', values: 1x12}
      - {series: 'tradex_standby_in_sync{exchange="standby"}', values: 0x12}
      - {series: 'tradex_ready{exchange="standby"}', values: 0x12}
    alert_rule_test:
      - alertname: TradexStandbyNotInSync
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad}
            exp_annotations: {summary: "bad: no standby could take over"}
      - {alertname: TradexServiceNotReady, eval_time: 6m}

  - name: a primary that waits for its standby, and one that has gone on alone
    interval: 30s
    input_series:
      - {series: 'tradex_primary{exchange="bad"}', values: 1x4}
      - {series: 'tradex_standby_connected{exchange="bad"}', values: 0x4}
      - {series: 'tradex_standby_in_sync{exchange="bad"}', values: 1x4}
      - {series: 'tradex_primary{exchange="alone"}', values: 1x4}
      - {series: 'tradex_standby_connected{exchange="alone"}', values: 0x4}
      - {series: 'tradex_standby_in_sync{exchange="alone"}', values: 1 0x3}
      - {series: 'tradex_primary{exchange="standby"}', values: 0x4}
      - {series: 'tradex_standby_connected{exchange="standby"}', values: 0x4}
      - {series: 'tradex_standby_in_sync{exchange="standby"}', values: 1x4}
    alert_rule_test:
      - alertname: TradexWaitingForStandby
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, exchange: bad}
            exp_annotations: {summary: "bad: nothing is acknowledged while the standby is away"}

  - name: a standby with no primary, and one that took over
    interval: 30s
    input_series:
      - {series: 'tradex_primary{exchange="bad"}', values: 0x4}
      - {series: 'tradex_standby_connected{exchange="bad"}', values: 0x4}
      - {series: 'tradex_primary{exchange="promoted"}', values: 0 1x3}
      - {series: 'tradex_standby_connected{exchange="promoted"}', values: 0x4}
      - {series: 'tradex_primary{exchange="following"}', values: 0x4}
      - {series: 'tradex_standby_connected{exchange="following"}', values: 1x4}
    alert_rule_test:
      - alertname: TradexPrimaryUnreachable
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, exchange: bad}
            exp_annotations: {summary: "bad: this standby follows no primary, and has not taken over"}

  - name: a standby that falls behind, and one that catches up
    interval: 30s
    input_series:
      - {series: 'tradex_primary{exchange="bad"}', values: 1x24}
      - {series: 'tradex_standby_connected{exchange="bad"}', values: 1x24}
      - {series: 'tradex_standby_lag_records{exchange="bad"}', values: 5000+100x24}
      - {series: 'tradex_primary{exchange="gaining"}', values: 1x24}
      - {series: 'tradex_standby_connected{exchange="gaining"}', values: 1x24}
      - {series: 'tradex_standby_lag_records{exchange="gaining"}', values: 900000-1000x24}
      - {series: 'tradex_primary{exchange="near"}', values: 1x24}
      - {series: 'tradex_standby_connected{exchange="near"}', values: 1x24}
      - {series: 'tradex_standby_lag_records{exchange="near"}', values: 10+100x24}
    alert_rule_test:
      - alertname: TradexStandbyLagging
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad}
            exp_annotations: {summary: "bad: the standby is 7400 records behind, and is not catching up"}

  - name: slow confirmations
    interval: 30s
    input_series:
      - {series: 'tradex_latency_seconds_bucket{exchange="bad", stage="replication", le="0.03"}', values: 0+90x24}
      - {series: 'tradex_latency_seconds_bucket{exchange="bad", stage="replication", le="0.06"}', values: 0+95x24}
      - {series: 'tradex_latency_seconds_bucket{exchange="bad", stage="replication", le="+Inf"}', values: 0+100x24}
      - {series: 'tradex_latency_seconds_bucket{exchange="good", stage="replication", le="0.03"}', values: 0+99x24}
      - {series: 'tradex_latency_seconds_bucket{exchange="good", stage="replication", le="0.06"}', values: 0+100x24}
      - {series: 'tradex_latency_seconds_bucket{exchange="good", stage="replication", le="+Inf"}', values: 0+100x24}
    alert_rule_test:
      - alertname: TradexSlowReplication
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad}
            exp_annotations: {summary: "bad: one confirmation in a hundred takes over 50 ms"}

  - name: a primary that keeps changing, and a rolling update
    interval: 30s
    input_series:
      - {series: 'tradex_primary{exchange="bad"}', values: 1x4}
      - {series: 'tradex_epoch{exchange="bad"}', values: 1+1x4}
      - {series: 'tradex_primary{exchange="standby"}', values: 0x4}
      - {series: 'tradex_epoch{exchange="standby"}', values: 1+1x4}
      - {series: 'tradex_primary{exchange="updated"}', values: 1x4}
      - {series: 'tradex_epoch{exchange="updated"}', values: 1 2 3 3 3}
    alert_rule_test:
      - alertname: TradexPrimaryChanging
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad}
            exp_annotations: {summary: "bad: a primary has started 4 times in 15 minutes"}

  - name: a Lease that cannot be read
    interval: 30s
    input_series:
      - {series: 'tradex_arbiter_reachable{exchange="bad"}', values: 0x5}
      - {series: 'tradex_arbiter_reachable{exchange="good"}', values: 0 0 1 0 0 0}
    alert_rule_test:
      - alertname: TradexLeaseUnreachable
        eval_time: 150s
        exp_alerts:
          - exp_labels: {severity: warning, exchange: bad}
            exp_annotations: {summary: "bad: the Lease cannot be read, so losing either pod would stop trading"}
