# One host, one broker. docs/operators/deployment.md says how to start it, and what to change for production.
name: seem

# A setting with no value here takes it from `.env`, or else keeps its default. Each is named, and the file is not
# passed whole, so that a container gets only the secrets that it needs.
x-process-settings: &process-settings
  SEEM_HOST: 0.0.0.0
  SEEM_TRUSTED_PROXIES: ${SEEM_TRUSTED_PROXIES:-172.28.96.0/24}
  SEEM_MAX_BODY_BYTES:
  SEEM_LOG_LEVEL:
  SEEM_OTLP_ENDPOINT:

x-store-settings: &store-settings
  <<: *process-settings
  SEEM_DATABASE_URL: ${SEEM_DATABASE_URL:-postgresql://seem:${SEEM_POSTGRES_PASSWORD:?set it to letters and digits}@postgres:5432/seem}
  SEEM_TOKEN_PUBLIC_KEYS:
  SEEM_TOKEN_LIFETIME_S:
  SEEM_REQUESTS_PER_S:
  SEEM_WEBHOOKS_TO_LOOPBACK:
  SEEM_WEBHOOK_CA_FILE:
  SEEM_TIME_LIMIT_S:
  SEEM_MIN_COUNTERPARTIES:
  SEEM_KEEP_EVENTS_HOURS:
  SEEM_MIN_FREE_DISK_MIB:
  SEEM_DATABASE_CAPACITY_GIB:
  SEEM_MAX_ORDERS_PER_INTERVAL:
  SEEM_MAX_OPEN_ORDERS:
  SEEM_MAX_ORDER_CHANGES_PER_INTERVAL:
  SEEM_MAX_PROFILE_VERSIONS_PER_DAY:
  SEEM_MAX_AUCTION_BLOCKS:
  SEEM_MAX_CREDIT_CHANGES_PER_DAY:
  SEEM_MAX_KEPT_ANSWERS_KIB_PER_DAY:
  SEEM_MAX_ATC_VALUES_PER_DAY:
  SEEM_MAX_LOSS_POSTINGS_PER_DAY:
  SEEM_MAX_ATC_OPTION_CHANGES_PER_DAY:
  SEEM_MAX_ACCOUNTS:
  SEEM_MAX_ENTITY_CHANGES_PER_DAY:
  SEEM_MAX_STAFF_CHANGES_PER_DAY:
  SEEM_MAX_SIGN_OUTS_PER_DAY:
  SEEM_MAX_DOCUMENTS_KIB_PER_DAY:
  SEEM_MAX_PINGS_PER_DAY:
  SEEM_MAX_ORDER_DELIVERIES_PER_DAY:

x-service-settings: &settings
  <<: *store-settings
  SEEM_TOKEN_SECRET:
  SEEM_KAFKA_BOOTSTRAP_SERVERS: ${SEEM_KAFKA_BOOTSTRAP_SERVERS:-kafka:9092}
  SEEM_KAFKA_PREFIX:
  SEEM_KAFKA_SECURITY_PROTOCOL:
  SEEM_KAFKA_SASL_MECHANISM:
  SEEM_KAFKA_SASL_USERNAME:
  SEEM_KAFKA_SASL_PASSWORD:
  SEEM_KAFKA_SSL_CA_FILE:
  SEEM_KAFKA_SSL_CERT_FILE:
  SEEM_KAFKA_SSL_KEY_FILE:
  SEEM_KAFKA_CREATE_TOPICS:
  SEEM_KAFKA_PARTITIONS:
  SEEM_KAFKA_REPLICATION_FACTOR:
  SEEM_KAFKA_RETENTION_HOURS:
  SEEM_KAFKA_SESSION_TIMEOUT_S:

x-encryption: &encryption
  SEEM_ENCRYPTION_KEY: ${SEEM_ENCRYPTION_KEY:?set it to at least 32 random characters}
  SEEM_PREVIOUS_ENCRYPTION_KEY:

x-connections: &connections
  SEEM_CONNECTIONS_FILE: ${SEEM_CONNECTIONS_FILE:-/etc/seem/connections.json}

x-logging: &logging
  driver: json-file
  options: {max-size: 20m, max-file: "5"}

x-seem: &seem
  image: seem:local
  pull_policy: never
  volumes: [&certificates "${SEEM_CERTIFICATES_DIR:-./deploy/certificates}:/etc/seem-certificates:ro"]
  read_only: true
  tmpfs: ["/tmp:size=256m,mode=1777"]
  cap_drop: [ALL]
  init: true
  logging: *logging

x-service: &service
  <<: *seem
  environment: *settings
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    migrate: {condition: service_completed_successfully}
    kafka: {condition: service_healthy}
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/readyz', timeout=8)"]
    interval: 10s
    timeout: 10s
    start_period: 30s

x-connected: &connected
  <<: *service
  volumes: [*certificates, "${SEEM_CONNECTIONS_DIR:-./deploy/connections}:/etc/seem:ro"]

services:
  postgres:
    image: postgres:16
    logging: *logging
    command: [postgres, -c, max_connections=300]
    environment:
      POSTGRES_USER: seem
      POSTGRES_PASSWORD: ${SEEM_POSTGRES_PASSWORD:?set it to letters and digits}
    volumes: [postgres:/var/lib/postgresql/data]
    restart: unless-stopped
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, seem]
      interval: 5s
      start_period: 30s

  kafka:
    image: apache/kafka:4.1.1
    logging: *logging
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: [kafka:/var/lib/kafka/data]
    restart: unless-stopped
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:9092"]
      interval: 20s
      timeout: 15s
      start_period: 60s

  migrate:
    <<: *seem
    build: {context: ., dockerfile: deploy/Dockerfile}
    pull_policy: build
    command: [migrate]
    environment: *store-settings
    depends_on:
      postgres: {condition: service_healthy}

  identity:
    <<: *service
    command: [serve, identity]
    environment:
      <<: [*settings, *encryption]
      SEEM_TOKEN_PRIVATE_KEY:
  network: {<<: *service, command: [serve, network]}
  intake: {<<: *service, command: [serve, intake]}
  transmission: {<<: *connected, command: [serve, transmission], environment: {<<: [*settings, *connections]}}
  scheduler: {<<: *service, command: [serve, scheduler]}
  engine:
    <<: *service
    command: [serve, engine]
    environment:
      <<: *settings
      SEEM_CHAIN_PRIVATE_KEY:
  tagging: {<<: *connected, command: [serve, tagging], environment: {<<: [*settings, *connections, *encryption]}}
  # It builds workbooks, and sorts large reports, in /tmp.
  reporting: {<<: *service, command: [serve, reporting], tmpfs: ["/tmp:size=${SEEM_REPORTING_TMPFS_SIZE:-2g},mode=1777"]}
  notifier: {<<: *service, command: [serve, notifier], environment: {<<: [*settings, *encryption]}}
  # It holds no secret of the market's. Sessions are in its memory, so run one.
  portal:
    <<: *service
    command: [serve, portal]
    environment: {<<: *process-settings, SEEM_API_URL: "${SEEM_API_URL:-http://nginx:8080}"}
    volumes: []

  nginx:
    image: nginxinc/nginx-unprivileged:1.28-alpine
    logging: *logging
    ports: ["127.0.0.1:${SEEM_PORT:-8000}:8080"]
    volumes: [./deploy/nginx/nginx.conf:/etc/nginx/nginx.conf:ro]
    restart: unless-stopped
    depends_on:
      identity: {condition: service_healthy}
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/healthz"]
      interval: 10s

  prometheus:
    image: prom/prometheus:v3.5.0
    logging: *logging
    ports: ["127.0.0.1:9090:9090"]
    volumes: [./deploy/prometheus:/etc/prometheus:ro, prometheus:/prometheus]
    restart: unless-stopped
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 10s

  grafana:
    image: grafana/grafana:12.1.0
    logging: *logging
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${SEEM_GRAFANA_PASSWORD:?set it}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    restart: unless-stopped
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 10s

networks:
  default:
    ipam: {config: [{subnet: 172.28.96.0/24}]}  # the default of SEEM_TRUSTED_PROXIES

volumes:
  postgres:
  kafka:
  prometheus:
  grafana:
