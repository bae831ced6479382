# `docker compose -f docker-compose.live.yml up` runs the study live, with simulated devices.
# Each member's page is at its port below. Its token is http.token, in its folder in ./compose-results-live
# TIELINE_USER (UID:GID) is who runs the parties; BASE_IMAGE replaces the Python image.

x-confined: &confined
  build:
    context: .
    args:
      BASE_IMAGE: "${BASE_IMAGE:-python:3.11-slim}"
  user: "${TIELINE_USER:-1000:1000}"
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  # Makes the keys and the result folders, hands them to the parties' user, and exits.
  # Only root can do that. It has no network, and mounts no microgrid's files.
  setup:
    <<: *confined
    user: "0:0"
    cap_add: [CHOWN, DAC_OVERRIDE]
    network_mode: none
    entrypoint: [python3, -m, tieline.deploy.prepare]
    command:
      - "${TIELINE_USER:-1000:1000}"
      - /keys
      - /results
      - "A"
      - "B"
    volumes:
      - "./compose-results-live:/results"
      - "keys-coordinator:/keys/coordinator"
      - "keys-agent-a:/keys/A"
      - "keys-agent-b:/keys/B"

  coordinator:
    <<: *confined
    depends_on:
      setup: {condition: service_completed_successfully}
    command:
      - "coordinator"
      - "/study/cluster.yaml"
      - "--keys=/keys"
      - "--out=/results"
      - "--bind=tcp://*:5555"
      - "--live"
      - "--http=0.0.0.0:8080"
    restart: unless-stopped
    logging: {driver: json-file, options: {max-size: 10m, max-file: "3"}}
    healthcheck:
      test:
        - CMD
        - python3
        - -c
        - "import http.client as h, sys; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"
      interval: 15s
      timeout: 10s
      start_period: 2m
    volumes:
      - "./configs/paper-case-2/cluster.yaml:/study/cluster.yaml:ro"
      - "./compose-results-live/coordinator:/results/coordinator"
      - "keys-coordinator:/keys:ro"
    networks:
      - link-agent-a
      - link-agent-b

  agent-a:
    <<: *confined
    depends_on:
      setup: {condition: service_completed_successfully}
    command:
      - "agent"
      - "/study/A"
      - "--cluster=/study/cluster.yaml"
      - "--keys=/keys"
      - "--out=/results"
      - "--require-signatures"
      - "--connect=tcp://coordinator:5555"
      - "--simulate"
      - "--live"
      - "--http=0.0.0.0:8080"
    restart: unless-stopped
    logging: {driver: json-file, options: {max-size: 10m, max-file: "3"}}
    healthcheck:
      test:
        - CMD
        - python3
        - -c
        - "import http.client as h, sys; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"
      interval: 15s
      timeout: 10s
      start_period: 2m
    ports:
      - "127.0.0.1:8081:8080"
    volumes:
      - "./configs/paper-case-2/cluster.yaml:/study/cluster.yaml:ro"
      - "./configs/paper-case-2/A:/study/A:ro"
      - "./compose-results-live/A:/results/A"
      - "keys-agent-a:/keys:ro"
    networks:
      - link-agent-a
      - site-agent-a

  agent-b:
    <<: *confined
    depends_on:
      setup: {condition: service_completed_successfully}
    command:
      - "agent"
      - "/study/B"
      - "--cluster=/study/cluster.yaml"
      - "--keys=/keys"
      - "--out=/results"
      - "--require-signatures"
      - "--connect=tcp://coordinator:5555"
      - "--simulate"
      - "--live"
      - "--http=0.0.0.0:8080"
    restart: unless-stopped
    logging: {driver: json-file, options: {max-size: 10m, max-file: "3"}}
    healthcheck:
      test:
        - CMD
        - python3
        - -c
        - "import http.client as h, sys; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"
      interval: 15s
      timeout: 10s
      start_period: 2m
    ports:
      - "127.0.0.1:8082:8080"
    volumes:
      - "./configs/paper-case-2/cluster.yaml:/study/cluster.yaml:ro"
      - "./configs/paper-case-2/B:/study/B:ro"
      - "./compose-results-live/B:/results/B"
      - "keys-agent-b:/keys:ro"
    networks:
      - link-agent-b
      - site-agent-b

# A network for each agent, which it shares with the coordinator alone.
networks:
  link-agent-a:
    internal: true
  # An internal network publishes no port, so the page has one of its own.
  site-agent-a: {}
  link-agent-b:
    internal: true
  # An internal network publishes no port, so the page has one of its own.
  site-agent-b: {}

volumes:
  keys-coordinator: {}
  keys-agent-a: {}
  keys-agent-b: {}
