name: panel-klienta

services:
  panel:
    build: { context: .., dockerfile: deploy/Dockerfile }
    env_file: .env
    environment:
      DATABASE_URL: postgres://panel:${POSTGRES_PASSWORD:?set it in .env}@database/panel
      REDIS_URL: redis://redis:6379/0
    volumes: [home:/data]
    depends_on:
      database: { condition: service_healthy }
      redis: { condition: service_started }
    init: true
    stop_grace_period: 1m
    restart: unless-stopped

  database:
    image: postgres:17
    command: [postgres, -c, shared_buffers=256MB, -c, work_mem=32MB, -c, max_wal_size=2GB, -c, random_page_cost=1.1,
              -c, jit=off, -c, log_min_error_statement=panic, -c, log_error_verbosity=terse]
    environment:
      POSTGRES_USER: panel
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: [database:/var/lib/postgresql/data]
    shm_size: 512m
    healthcheck: { test: [CMD, pg_isready, -h, 127.0.0.1, -U, panel], interval: 5s }
    restart: unless-stopped

  redis:
    image: redis:7
    command: [redis-server, --save, ""]
    restart: unless-stopped

  proxy:
    image: caddy:2
    environment:
      PANEL_URL: ${PANEL_URL}
      PANEL_UPSTREAM: panel:8000
    ports: ["80:80", "443:443"]
    volumes: [./Caddyfile:/etc/caddy/Caddyfile:ro, certificates:/data]
    restart: unless-stopped

volumes: { home: {}, database: {}, certificates: {} }
