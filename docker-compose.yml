# NETSPECTRA_TOKENS=$(openssl rand -hex 24) docker compose up --build --scale worker=4
services:
  redis:
    image: redis:7.4-alpine
    # It publishes no port: only the two services below can reach it.
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory
      - ${NETSPECTRA_STORE_MEMORY_MB:-2000}m
      - --maxmemory-policy
      - noeviction
    volumes:
      - store:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      start_period: 60s
    restart: unless-stopped

  api:
    build: .
    init: true
    command: [netspectra, serve, --workers, "0"]
    environment:
      NETSPECTRA_REDIS_URL: redis://redis:6379
      NETSPECTRA_TOKENS: ${NETSPECTRA_TOKENS:-}
      NETSPECTRA_ALLOW_UNAUTHENTICATED: ${NETSPECTRA_ALLOW_UNAUTHENTICATED:-}
      NETSPECTRA_WEBHOOK_HOSTS: ${NETSPECTRA_WEBHOOK_HOSTS:-}
      NETSPECTRA_WEBHOOK_SECRET: ${NETSPECTRA_WEBHOOK_SECRET:-}
    ports:
      - 8000:8000
    depends_on:
      redis:
        condition: service_healthy
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8000/healthz")
      interval: 10s
      start_period: 30s
    restart: unless-stopped

  worker:
    build: .
    init: true
    command: [netspectra, worker, --workers, "1"]
    environment:
      NETSPECTRA_REDIS_URL: redis://redis:6379
    depends_on:
      redis:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -m, netspectra_cli.worker_probe]
      interval: 15s
      start_period: 30s
    restart: unless-stopped

volumes:
  store:
