# Put PECOEF_TOKENS and POSTGRES_PASSWORD in .env, then: docker compose up --build --scale worker=4
x-pecoef: &pecoef
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]

services:
  api:
    <<: *pecoef
    environment:
      PECOEF_TOKENS: ${PECOEF_TOKENS:?set PECOEF_TOKENS in .env}
      PECOEF_DATABASE_URL: postgresql://pecoef@database/pecoef
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
      PECOEF_SCHEDULER: tcp://scheduler:8786
      PECOEF_MAX_JOB_BYTES: "8e9"  # change it together with the workers' --memory-limit
    ports: ["8000:8000"]
    networks: [outside, store, cluster]
    stop_grace_period: 30s
    depends_on:
      database: {condition: service_healthy}

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: pecoef
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes: ["store:/var/lib/postgresql/data"]
    networks: [store]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, pecoef]
      interval: 3s
      retries: 20

  scheduler:
    <<: *pecoef
    command: [dask, scheduler, --port, "8786", --no-dashboard]
    networks: [cluster]
    healthcheck: {disable: true}

  worker:
    <<: *pecoef
    # 1.25 times PECOEF_MAX_JOB_BYTES and 1 GB more. Dask's own choice is one core's share of the memory.
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 11GB, --no-dashboard]
    volumes: ["kernels:/data"]
    networks: [cluster]
    healthcheck: {disable: true}

networks:
  outside: {}
  store: {internal: true}
  cluster: {internal: true}

volumes:
  store: {}
  kernels: {}
