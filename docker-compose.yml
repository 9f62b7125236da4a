# CAUDAL_API_KEYS=<a long random secret> docker compose up --build --scale worker=2
x-caudal: &caudal
  build: .
  restart: unless-stopped
  init: true
  environment:
    CAUDAL_REDIS_URL: redis://redis:6379/0
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7-alpine
    restart: unless-stopped
    # A job is on disk before it is accepted. Only finished jobs expire, so only they are evicted.
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory
      - 1gb
      - --maxmemory-policy
      - volatile-lru
    volumes:
      - data:/data
    healthcheck:
      test: [CMD, redis-cli, -e, dbsize]
      interval: 5s
      timeout: 3s
      start_period: 30s

  api:
    <<: *caudal
    environment:
      CAUDAL_REDIS_URL: redis://redis:6379/0
      CAUDAL_API_KEYS: ${CAUDAL_API_KEYS:?set it to one or more secret keys, with commas between}
    command: [caudal, api, --host, 0.0.0.0, --port, "8000"]
    ports:
      - "127.0.0.1:${CAUDAL_PORT:-8000}:8000"
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.urlopen("http://127.0.0.1:8000/healthz", timeout=3)
      interval: 10s
      timeout: 5s
      start_period: 60s

  worker:
    <<: *caudal
    command: [caudal, worker, --workers, "2"]
    healthcheck:
      test: [CMD, caudal, worker, --check]
      interval: 30s
      timeout: 15s
      start_period: 60s

volumes:
  data:
