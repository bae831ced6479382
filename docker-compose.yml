# `docker compose up` runs the study with a container per party. Results: ./compose-results
# The same command resumes an interrupted run. For a new run, move the results away.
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
      - "./compose-results:/results"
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
    volumes:
      - "./configs/paper-case-2/cluster.yaml:/study/cluster.yaml:ro"
      - "./compose-results/coordinator:/results/coordinator"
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
    volumes:
      - "./configs/paper-case-2/cluster.yaml:/study/cluster.yaml:ro"
      - "./configs/paper-case-2/A:/study/A:ro"
      - "./compose-results/A:/results/A"
      - "keys-agent-a:/keys:ro"
    networks:
      - link-agent-a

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
    volumes:
      - "./configs/paper-case-2/cluster.yaml:/study/cluster.yaml:ro"
      - "./configs/paper-case-2/B:/study/B:ro"
      - "./compose-results/B:/results/B"
      - "keys-agent-b:/keys:ro"
    networks:
      - link-agent-b

# A network for each agent, which it shares with the coordinator alone.
networks:
  link-agent-a:
    internal: true
  link-agent-b:
    internal: true

volumes:
  keys-coordinator: {}
  keys-agent-a: {}
  keys-agent-b: {}
