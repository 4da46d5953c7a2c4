# One container for each service, with Prometheus and Grafana: docker compose -f docker/compose.yaml up --build
name: tradex

x-hardened: &hardened
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# A restart of `pod` makes new namespaces, which the others join only by restarting too.
x-pod: &pod
  pod: {condition: service_started, restart: true}

x-service: &service
  <<: *hardened
  image: tradex:dev
  pull_policy: never
  read_only: true
  depends_on: *pod
  network_mode: service:pod
  ipc: service:pod
  volumes: ["data:/data"]
  tmpfs: ["/tmp:mode=1777,size=1300m"]
  stop_grace_period: 45s
  environment:
    TRADEX_GROUPS: "2"
    TRADEX_INSTRUMENTS: ${TRADEX_INSTRUMENTS:-demo}
    TRADEX_DURABILITY: ${TRADEX_DURABILITY:-sync}
    TRADEX_STOP_GRACE_S: "2"

x-health: &health
  interval: 30s
  timeout: 5s
  start_period: 60s

services:
  # Holds the IPC and network namespaces, as a Kubernetes pod does, so that any service can restart alone.
  pod:
    <<: *hardened
    image: tradex:dev
    pull_policy: never
    build: {context: .., dockerfile: docker/Dockerfile}
    entrypoint: [sleep, infinity]
    init: true
    read_only: true
    ipc: shareable
    shm_size: 256m
    ports:
      - 127.0.0.1:7001-7004:7001-7004  # orders, ZeroMQ orders, market data, gap requests
      - 127.0.0.1:7006-7007:7006-7007  # FIX, web
      - 127.0.0.1:9090:9090  # Prometheus
      - 127.0.0.1:3000:3000  # Grafana

  gateway:
    <<: *service
    command: [serve, gateway]
    healthcheck: {<<: *health, test: [CMD, probe, "7011"]}

  oms:
    <<: *service
    command: [serve, oms]
    healthcheck: {<<: *health, test: [CMD, probe, "7012"]}

  matcher-0:
    <<: *service
    command: [serve, matcher, --group, "0"]
    healthcheck: {<<: *health, test: [CMD, probe, "7021"]}

  matcher-1:
    <<: *service
    command: [serve, matcher, --group, "1"]
    healthcheck: {<<: *health, test: [CMD, probe, "7022"]}

  persister:
    <<: *service
    command: [serve, persister]
    healthcheck: {<<: *health, test: [CMD, probe, "7013"]}

  feed:
    <<: *service
    command: [serve, feed]
    healthcheck: {<<: *health, test: [CMD, probe, "7014"]}

  retransmitter:
    <<: *service
    command: [serve, retransmitter]
    healthcheck: {<<: *health, test: [CMD, probe, "7015"]}

  fix:
    <<: *service
    command: [serve, fix]
    healthcheck: {<<: *health, test: [CMD, probe, "7016"]}

  web:
    <<: *service
    command: [serve, web]
    healthcheck: {<<: *health, test: [CMD, probe, "7017"]}

  # Idle until a standby follows it, on port 7008.
  replication:
    <<: *service
    command: [serve, replication]
    healthcheck: {<<: *health, test: [CMD, probe, "7019"]}

  prometheus:
    <<: *hardened
    image: prom/prometheus:v3.5.0
    depends_on: *pod
    network_mode: service:pod
    volumes:
      - ../deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    <<: *hardened
    image: grafana/grafana:11.6.0
    depends_on: *pod
    network_mode: service:pod
    volumes:
      - ../deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ../deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    environment:
      # Anyone on this machine may look, and there is no account with a default password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/health.json

volumes:
  data:
  prometheus:
