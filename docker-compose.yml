# A shared lab server. docs/operations.md says how to make the .env file that this needs.
name: focibase

x-focibase: &focibase
  build: .
  init: true

x-broker: &broker-url redis://:${FOCIBASE_BROKER_PASSWORD:?set it in .env}@redis:6379/0

services:
  postgres:
    image: postgres:18
    command: ["postgres", "-c", "shared_buffers=512MB", "-c", "max_wal_size=2GB", "-c", "work_mem=32MB", "-c", "random_page_cost=1.1", "-c", "max_connections=300"]
    environment:
      POSTGRES_DB: focibase
      POSTGRES_PASSWORD: ${FOCIBASE_OWNER_PASSWORD:?set it in .env}
    shm_size: 1gb
    ports:
      - "${FOCIBASE_LISTEN:-127.0.0.1}:5432:5432"
    volumes:
      - database:/var/lib/postgresql
    healthcheck:
      # Over TCP, which is off while the image still sets up a new database.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=postgres", "--dbname=focibase"]
      interval: 5s
      retries: 12
    restart: unless-stopped

  # It keeps nothing on disk: workers send lost messages again from PostgreSQL.
  redis:
    image: redis:7
    command: ["redis-server", "--requirepass", "${FOCIBASE_BROKER_PASSWORD:?set it in .env}", "--save", "", "--maxmemory-policy", "noeviction"]
    environment:
      REDISCLI_AUTH: ${FOCIBASE_BROKER_PASSWORD:?set it in .env}
    ports:
      - "${FOCIBASE_LISTEN:-127.0.0.1}:6379:6379"
    healthcheck:
      test: ["CMD", "redis-cli", "-e", "ping"]
      interval: 5s
      retries: 12
    restart: unless-stopped

  migrate:
    <<: *focibase
    command: ["sh", "-c", "focibase migrate && focibase roles --user worker --role worker"]
    environment:
      FOCIBASE_DATABASE_URL: postgresql://postgres@postgres:5432/focibase
      FOCIBASE_BROKER_URL: *broker-url
      PGPASSWORD: ${FOCIBASE_OWNER_PASSWORD:?set it in .env}
      FOCIBASE_NEW_PASSWORD: ${FOCIBASE_WORKER_PASSWORD:?set it in .env}
    depends_on:
      postgres:
        condition: service_healthy
    restart: "no"

  worker:
    <<: *focibase
    command: ["focibase", "worker", "--processes", "${FOCIBASE_WORKER_PROCESSES:-2}"]
    environment:
      FOCIBASE_DATABASE_URL: postgresql://worker@postgres:5432/focibase
      FOCIBASE_BROKER_URL: *broker-url
      PGPASSWORD: ${FOCIBASE_WORKER_PASSWORD:?set it in .env}
      FOCIBASE_NCBI_EMAIL: ${FOCIBASE_NCBI_EMAIL:-}
      FOCIBASE_NCBI_API_KEY: ${FOCIBASE_NCBI_API_KEY:-}
      FOCIBASE_ELSEVIER_API_KEY: ${FOCIBASE_ELSEVIER_API_KEY:-}
      FOCIBASE_ELSEVIER_INSTTOKEN: ${FOCIBASE_ELSEVIER_INSTTOKEN:-}
      HTTPS_PROXY: ${HTTPS_PROXY:-}
    depends_on:
      migrate:
        condition: service_completed_successfully
      redis:
        condition: service_healthy
    healthcheck:
      test: ["CMD", "focibase", "status", "--worker"]
      interval: 30s
      timeout: 20s
      start_period: 60s
    stop_grace_period: 1m
    restart: unless-stopped

  # It has no login of its own to the database: each person signs in with theirs.
  workbench:
    <<: *focibase
    command: ["focibase", "serve", "--logins", "--no-browser", "--host", "0.0.0.0", "--port", "8642", "--url", "${FOCIBASE_WEB_URL:-http://localhost:8642}"]
    environment:
      FOCIBASE_DATABASE_URL: postgresql://postgres:5432/focibase
      FOCIBASE_BROKER_URL: *broker-url
      # Only the host's proxy reaches the port, so the visitor's address that it passes on holds.
      FORWARDED_ALLOW_IPS: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
    ports:
      - "127.0.0.1:8642:8642"
    depends_on:
      migrate:
        condition: service_completed_successfully
      redis:
        condition: service_healthy
    restart: unless-stopped

volumes:
  database:
