# Two servers, each behind its own proxy, on one PostgreSQL and one Redis. docs/deployment.md has the steps.
name: eewfleet

x-service: &service
  restart: always
  logging:
    driver: local

x-server: &server
  <<: *service
  build:
    context: ../..
    dockerfile: deploy/docker/Dockerfile
  init: true
  stop_grace_period: 60s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  ulimits:
    nofile: 65536
  # Any other setting in .env reaches the servers too.
  env_file: [.env]
  environment:
    DATABASE_URL: postgres://eewfleet:${POSTGRES_PASSWORD:?}@postgres/eewfleet
    REDIS_URL: redis://:${REDIS_PASSWORD:?}@redis:6379/0
    EEWFLEET_SECRET_KEY: ${EEWFLEET_SECRET_KEY:?}
    EEWFLEET_ALLOWED_HOSTS: ${SERVER_NAME:?}
    EEWFLEET_SERVERS: https://${SERVER_NAME:?},https://${SERVER_NAME:?}:8443
    EEWFLEET_BEHIND_TLS_PROXY: "1"
    # Either server's worker may archive a year, so they share the folder.
    EEWFLEET_ARCHIVE: /archive

x-proxy: &proxy
  <<: *service
  image: nginx:stable
  ulimits:
    nofile: 65536
  volumes:
    - ../nginx/nginx.conf:/etc/nginx/nginx.conf:ro
    - ./upstream.conf:/etc/nginx/upstream.conf:ro
    - /etc/eewfleet/tls:/etc/eewfleet/tls:ro

services:
  # No `depends_on`: a server starts and alerts without the others.
  eew1:
    <<: *server
    hostname: eew1
    volumes: ["eew1:/data", "archive:/archive"]
    networks:
      front1:
        aliases: [eewfleet]
      back: {}

  eew2:
    <<: *server
    hostname: eew2
    volumes: ["eew2:/data", "archive:/archive"]
    networks:
      front2:
        aliases: [eewfleet]
      back: {}

  proxy1:
    <<: *proxy
    ports: ["80:80", "443:443"]
    networks: [front1]

  proxy2:
    <<: *proxy
    ports: ["8443:443"]
    networks: [front2]

  postgres:
    <<: *service
    image: postgres:16
    shm_size: 256m
    environment:
      POSTGRES_USER: eewfleet
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [back]

  redis:
    <<: *service
    image: valkey/valkey:8
    command: [valkey-server, --save, "", --requirepass, "${REDIS_PASSWORD:?}"]
    networks: [back]

networks:
  front1: {}
  front2: {}
  back:
    internal: true

volumes:
  archive: {}
  eew1: {}
  eew2: {}
  postgres: {}
