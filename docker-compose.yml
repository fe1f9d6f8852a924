# One host, one broker. docs/operators/deployment.md says how to start it, and what to change for production.
name: seem

x-seem: &seem
  image: seem:local
  pull_policy: never
  environment: &settings
    SEEM_HOST: 0.0.0.0
    SEEM_DATABASE_URL: postgresql://seem:${SEEM_POSTGRES_PASSWORD:?set it to letters and digits}@postgres:5432/seem
    SEEM_KAFKA_BOOTSTRAP_SERVERS: kafka:9092
    SEEM_KAFKA_PREFIX: ${SEEM_KAFKA_PREFIX:-}
    SEEM_TOKEN_SECRET: ${SEEM_TOKEN_SECRET:?set it to at least 32 random characters}
    SEEM_TRUSTED_PROXIES: &subnet 172.28.96.0/24
    SEEM_OTLP_ENDPOINT: ${SEEM_OTLP_ENDPOINT:-}
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  init: true

x-service: &service
  <<: *seem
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

x-encryption: &encryption
  SEEM_ENCRYPTION_KEY: ${SEEM_ENCRYPTION_KEY:?set it to at least 32 random characters}
  SEEM_PREVIOUS_ENCRYPTION_KEY: ${SEEM_PREVIOUS_ENCRYPTION_KEY:-}

x-connections: &connections
  SEEM_CONNECTIONS_FILE: /etc/seem/connections.json

x-connected: &connected
  <<: *service
  volumes: ["${SEEM_CONNECTIONS_DIR:-./deploy/connections}:/etc/seem:ro"]

services:
  postgres:
    image: postgres:16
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
    depends_on:
      postgres: {condition: service_healthy}

  identity: {<<: *service, command: [serve, identity], environment: {<<: [*settings, *encryption]}}
  network: {<<: *service, command: [serve, network]}
  intake: {<<: *service, command: [serve, intake]}
  transmission: {<<: *connected, command: [serve, transmission], environment: {<<: [*settings, *connections]}}
  scheduler: {<<: *service, command: [serve, scheduler]}
  engine: {<<: *service, command: [serve, engine]}
  tagging: {<<: *connected, command: [serve, tagging], environment: {<<: [*settings, *connections, *encryption]}}
  reporting: {<<: *service, command: [serve, reporting]}
  notifier: {<<: *service, command: [serve, notifier], environment: {<<: [*settings, *encryption]}}
  # It holds no secret of the market's. Sessions are in its memory, so run one.
  portal:
    <<: *service
    command: [serve, portal]
    environment: {SEEM_HOST: 0.0.0.0, SEEM_API_URL: "http://nginx:8080", SEEM_TRUSTED_PROXIES: *subnet}

  nginx:
    image: nginxinc/nginx-unprivileged:1.28-alpine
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
    ports: ["127.0.0.1:9090:9090"]
    volumes: [./deploy/prometheus:/etc/prometheus:ro, prometheus:/prometheus]
    restart: unless-stopped
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 10s

  grafana:
    image: grafana/grafana:12.1.0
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
    ipam: {config: [{subnet: *subnet}]}

volumes:
  postgres:
  kafka:
  prometheus:
  grafana:
