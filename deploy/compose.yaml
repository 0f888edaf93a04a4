# PostgreSQL, Valkey and as many workers as you like, on one machine. docs/deployment.md has the steps.
name: reelcheck

x-reelcheck: &reelcheck
  build: {context: .., dockerfile: deploy/Dockerfile}
  init: true
  restart: unless-stopped
  environment:
    DATABASE_URL: postgres://reelcheck:${POSTGRES_PASSWORD:?set it in deploy/.env}@database/reelcheck
    REDIS_URL: redis://broker/0
    REELCHECK_SECRET_KEY: ${REELCHECK_SECRET_KEY:?set it in deploy/.env}
    REELCHECK_URL: ${REELCHECK_URL:-}
    REELCHECK_THREADS: "1"
    REELCHECK_LOG_FORMAT: json
  volumes: [data:/data, models:/models]
  depends_on:
    database: {condition: service_healthy}
    broker: {condition: service_started}

services:
  web:
    <<: *reelcheck
    command: [web, --host, 0.0.0.0]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://localhost:8000/readyz')"]
  beat:
    <<: *reelcheck
    command: [beat]
  chores:
    <<: *reelcheck
    command: [worker, --queues, chores, --concurrency, "2"]
  short:
    <<: *reelcheck
    command: [worker, --queues, short]
  worker:
    <<: *reelcheck
    command: [worker, --queues, "long,short"]
  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: reelcheck
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, localhost, --username, reelcheck]
      interval: 3s
      retries: 20
  broker:
    image: valkey/valkey:8
    restart: unless-stopped
    command: [valkey-server, --save, ""]

volumes:
  data:
  database:
  models:
