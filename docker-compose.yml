# A whole hub. See docs/deploying.md. First:  hubloop init demo site --secure --host NAME
# HUBLOOP_SITE is the folder that holds community.yaml and access/. Each container gets only its own part of that.
name: hubloop

x-container: &container
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  cap_drop: [ALL]
  logging: {driver: local}

x-hubloop: &hubloop
  <<: *container
  image: hubloop:local
  pull_policy: never
  user: "10001:10001"
  init: true
  read_only: true
  tmpfs: [/tmp]

x-environment: &environment
  HUBLOOP_LISTEN: 0.0.0.0:7420
  HUBLOOP_STATE: /state
  HUBLOOP_ACCESS: /access
  HUBLOOP_BROKER: broker:8883

x-database: &database
  HUBLOOP_DATABASE: postgresql://hubloop@database:5432/hubloop
  HUBLOOP_DATABASE_PASSWORD_FILE: /run/secrets/database-password

# Empty, unless the profile `workers` is to solve. See docs/scaling.md.
x-solving: &solving {<<: *environment, HUBLOOP_SCHEDULER: "${HUBLOOP_SCHEDULER:-}"}

x-check: &check {interval: 30s, timeout: 20s, start_period: 60s, retries: 3}
x-healthy: &healthy {condition: service_healthy}

x-dask: &dask
  <<: *hubloop
  profiles: [workers]
  entrypoint: [dask]
  environment: {OMP_NUM_THREADS: "1"}
  networks: [solving]
  volumes: ["${HUBLOOP_SITE:-./site}/access/workers:/access/workers:ro"]
  healthcheck:
    <<: *check
    test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8787/health')"]

services:
  broker:
    <<: *container
    image: eclipse-mosquitto:2.0
    user: "1883:1883"
    entrypoint: [sh, /mosquitto/config/start.sh, /mosquitto/config/mosquitto.conf, /access/broker]
    command: []
    ports: ["8883:8883"]
    volumes:
      - ./deploy/mosquitto:/mosquitto/config:ro
      - ${HUBLOOP_SITE:-./site}/access/broker:/access/broker:ro
      - broker:/mosquitto/data
    healthcheck: {<<: *check, test: [CMD, nc, -z, 127.0.0.1, "8883"]}

  database:
    <<: *container
    image: postgres:15
    user: postgres
    environment:
      POSTGRES_USER: hubloop
      POSTGRES_DB: hubloop
      POSTGRES_PASSWORD_FILE: /run/secrets/database-password
    secrets: [database-password]
    networks: [stores]
    volumes: [database:/var/lib/postgresql/data]
    healthcheck: {<<: *check, test: [CMD, pg_isready, --host=127.0.0.1, --username=hubloop]}

  telemetry:
    <<: *container
    image: influxdb:2.7
    user: influxdb
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_ORG: hubloop
      DOCKER_INFLUXDB_INIT_BUCKET: hubloop
      DOCKER_INFLUXDB_INIT_USERNAME: hubloop
      DOCKER_INFLUXDB_INIT_PASSWORD_FILE: /run/secrets/telemetry-password
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN_FILE: /run/secrets/telemetry-token
      INFLUXD_REPORTING_DISABLED: "true"
    secrets: [telemetry-password, telemetry-token]
    networks: [stores]
    volumes: [telemetry:/var/lib/influxdb2, telemetry-settings:/etc/influxdb2]
    healthcheck: {<<: *check, test: [CMD, influx, ping]}

  data:
    <<: *hubloop
    command: [serve, data]
    environment: *environment
    volumes: ["${HUBLOOP_SITE:-./site}/access/data:/access/data:ro"]
    healthcheck: {<<: *check, test: [CMD, hubloop, serve, data, --check]}

  design:
    <<: *hubloop
    command: [serve, design]
    environment: *solving
    networks: [default, solving]
    volumes: ["${HUBLOOP_SITE:-./site}/access/design:/access/design:ro"]
    healthcheck: {<<: *check, test: [CMD, hubloop, serve, design, --check]}

  dispatch:
    <<: *hubloop
    command: [serve, dispatch]
    environment: *solving
    networks: [default, solving]
    volumes: ["${HUBLOOP_SITE:-./site}/access/dispatch:/access/dispatch:ro"]
    healthcheck: {<<: *check, test: [CMD, hubloop, serve, dispatch, --check]}

  forecast:
    <<: *hubloop
    command: [serve, forecast]
    environment: {<<: *environment, HUBLOOP_PEERS: "gateway=gateway:7420"}
    # The keys of weather and price providers, if the community names any.
    env_file: [{path: "${HUBLOOP_SITE:-./site}/access/providers.env", required: false}]
    volumes:
      - ${HUBLOOP_SITE:-./site}/access/forecast:/access/forecast:ro
      - forecast:/state/forecast
    healthcheck: {<<: *check, test: [CMD, hubloop, serve, forecast, --check]}

  market:
    <<: *hubloop
    command: [serve, market]
    environment: {<<: [*environment, *database]}
    secrets: [database-password]
    networks: [default, stores]
    volumes:
      - ${HUBLOOP_SITE:-./site}/access/market:/access/market:ro
      - market:/state/market
    depends_on: {broker: *healthy, database: *healthy}
    healthcheck: {<<: *check, test: [CMD, hubloop, serve, market, --check]}

  microhub:
    <<: *hubloop
    command: [serve, microhub]
    environment: *environment
    volumes:
      - ${HUBLOOP_SITE:-./site}/access/microhub:/access/microhub:ro
      - microhub:/state/microhub
    depends_on: {broker: *healthy}
    healthcheck: {<<: *check, test: [CMD, hubloop, serve, microhub, --check]}

  gateway:
    <<: *hubloop
    command: [serve, gateway]
    environment:
      <<: *environment
      HUBLOOP_HTTP: 0.0.0.0:8443
      HUBLOOP_TELEMETRY: http://telemetry:8086?org=hubloop&bucket=hubloop
      HUBLOOP_TELEMETRY_TOKEN_FILE: /run/secrets/telemetry-token
      HUBLOOP_READING_DAYS:
      HUBLOOP_ROLLUP_DAYS:
    secrets: [telemetry-token]
    networks: [default, stores]
    ports: ["8443:8443"]
    volumes:
      - ${HUBLOOP_SITE:-./site}/access/gateway:/access/gateway:ro
      - ${HUBLOOP_SITE:-./site}/access/users:/access/users:ro
      - gateway:/state/gateway
    depends_on: {broker: *healthy, telemetry: *healthy}
    healthcheck: {<<: *check, test: [CMD, hubloop, serve, gateway, --check]}

  # Simulated devices, for `hubloop simulate --hub` and for HUBLOOP_SIMULATED.
  device:
    <<: *hubloop
    command: [serve, device]
    environment: *environment
    volumes: ["${HUBLOOP_SITE:-./site}/access/device:/access/device:ro"]
    depends_on: {broker: *healthy}
    healthcheck: {<<: *check, test: [CMD, hubloop, serve, device, --check]}

  operator:
    <<: *hubloop
    build: {context: ., dockerfile: deploy/Dockerfile}
    command: [serve, operator]
    environment:
      <<: [*environment, *database]
      HUBLOOP_HTTP: 0.0.0.0:7443
      HUBLOOP_PEERS: >-
        data=data:7420 design=design:7420 dispatch=dispatch:7420 forecast=forecast:7420 market=market:7420
        microhub=microhub:7420 gateway=gateway:7420 device=device:7420
    secrets: [database-password]
    networks: [default, stores]
    # The command line, and the web console.
    ports: ["7420:7420", "7443:7443"]
    volumes:
      - ${HUBLOOP_SITE:-./site}/access/operator:/access/operator:ro
      - ${HUBLOOP_SITE:-./site}/access/users:/access/users:ro
      - operator:/state/operator
    depends_on: {broker: *healthy, database: *healthy}
    healthcheck: {<<: *check, test: [CMD, hubloop, serve, operator, --check]}

  # Keeps the live loop going on community.yaml, and hands over every change of that file.
  up:
    <<: *hubloop
    command: [up, /site/community.yaml, --hub, "operator:7420"]
    environment:
      HUBLOOP_CREDENTIALS: /access/up/credentials.json
      HUBLOOP_SIMULATED: ${HUBLOOP_SIMULATED:-false}
    tmpfs: [/tmp, /site/access]
    volumes:
      - ${HUBLOOP_SITE:-./site}:/site:ro
      - ${HUBLOOP_SITE:-./site}/access/up:/access/up:ro
    depends_on:
      {operator: *healthy, dispatch: *healthy, forecast: *healthy, market: *healthy, microhub: *healthy,
       gateway: *healthy, device: *healthy}
    healthcheck: {<<: *check, test: [CMD, hubloop, health, --hub, "operator:7420"]}

  # HUBLOOP_SCHEDULER=scheduler:8786 docker compose --profile workers up -d
  scheduler:
    <<: *dask
    command: >-
      scheduler --protocol tls --port 8786 --no-dashboard --dashboard-address 127.0.0.1:8787
      --tls-ca-file /access/workers/ca.crt --tls-cert /access/workers/server.crt --tls-key /access/workers/server.key

  workers:
    <<: *dask
    command: >-
      worker tls://scheduler:8786 --nthreads 1 --memory-limit 0 --no-nanny
      --no-dashboard --dashboard-address 127.0.0.1:8787
      --tls-ca-file /access/workers/ca.crt --tls-cert /access/workers/server.crt --tls-key /access/workers/server.key
    scale: ${HUBLOOP_WORKERS:-2}
    depends_on: {scheduler: *healthy}

  # For `docker compose run --rm tools backup …` and `… restore …`.
  tools:
    <<: *hubloop
    profiles: [tools]
    restart: "no"
    environment: {<<: *database, HUBLOOP_STATE: /state}
    secrets: [database-password]
    networks: [stores]
    volumes:
      - ${HUBLOOP_BACKUPS:-./backups}:/backups
      - /state
      - forecast:/state/forecast
      - market:/state/market
      - microhub:/state/microhub
      - gateway:/state/gateway
      - operator:/state/operator
    depends_on: {database: *healthy}

networks:
  stores: {internal: true}
  solving: {internal: true}

volumes: {broker: {}, database: {}, telemetry: {}, telemetry-settings: {}, forecast: {}, market: {}, microhub: {},
          gateway: {}, operator: {}}

secrets:
  database-password: {file: "${HUBLOOP_SITE:-./site}/access/stores/database-password"}
  telemetry-password: {file: "${HUBLOOP_SITE:-./site}/access/stores/telemetry-password"}
  telemetry-token: {file: "${HUBLOOP_SITE:-./site}/access/stores/telemetry-token"}
