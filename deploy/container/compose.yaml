# docs/integrator/deployment.md says what goes in site/ and secrets/. Every port is published on loopback.
name: cefctl

services:
  cefctl:
    build:
      context: ../..
      dockerfile: deploy/container/Dockerfile
    command:
      - run
      - --site=/etc/cefctl/site.toml
      - --state=/var/lib/cefctl
      - --mqtt=mqtt://mosquitto:1883
      - --http=0.0.0.0:8080
    environment:
      CEFCTL_MQTT_USERNAME: cefctl
      CEFCTL_MQTT_PASSWORD_FILE: /run/secrets/mqtt_password
      CEFCTL_INFLUXDB_TOKEN_FILE: /run/secrets/influxdb_token
      CEFCTL_CONSOLE_TOKEN_FILE: /run/secrets/console_token
    secrets: [mqtt_password, influxdb_token, console_token]
    volumes:
      - ./site:/etc/cefctl:ro
      - state:/var/lib/cefctl
    ports: ["127.0.0.1:8080:8080"]
    depends_on: [mosquitto]
    restart: unless-stopped
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  # Only for a site file with [bridges.NAME]: docker compose --profile bridges up
  bridge:
    profiles: [bridges]
    build:
      context: ../..
      dockerfile: deploy/container/Dockerfile
    command: [bridge, --site=/etc/cefctl/site.toml, "--mqtt=mqtt://mosquitto:1883"]
    environment:
      CEFCTL_MQTT_USERNAME: bridge
      CEFCTL_MQTT_PASSWORD_FILE: /run/secrets/bridge_password
    secrets: [bridge_password]
    volumes:
      - ./site:/etc/cefctl:ro
    # It has no HTTP side. The daemon's alarms watch over it.
    healthcheck: {disable: true}
    # Time to relinquish, even at a device that is slow to answer.
    stop_grace_period: 60s
    depends_on: [mosquitto]
    restart: unless-stopped
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  mosquitto:
    image: eclipse-mosquitto:2.0
    volumes:
      - ../mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ../mosquitto/acl:/mosquitto/config/acl:ro
      - ./secrets/mosquitto_passwords:/mosquitto/config/passwords:ro
      - mosquitto:/mosquitto/data
    ports: ["127.0.0.1:1883:1883"]
    restart: unless-stopped

  influxdb:
    image: influxdb:2.7
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_ORG: cefctl
      DOCKER_INFLUXDB_INIT_BUCKET: cefctl
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD_FILE: /run/secrets/admin_password
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN_FILE: /run/secrets/influxdb_token
      INFLUXD_REPORTING_DISABLED: "true"
    secrets: [admin_password, influxdb_token]
    volumes:
      - influxdb:/var/lib/influxdb2
    restart: unless-stopped

  grafana:
    image: grafana/grafana:11.6.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/admin_password
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    secrets: [admin_password, influxdb_token]
    volumes:
      - ../grafana/datasource.yaml:/etc/grafana/provisioning/datasources/cefctl.yaml:ro
      - ../grafana/provider.yaml:/etc/grafana/provisioning/dashboards/cefctl.yaml:ro
      - ../grafana/dashboard.json:/etc/grafana/dashboards/cefctl.json:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [influxdb]
    restart: unless-stopped

secrets:
  mqtt_password: {file: ./secrets/mqtt_password}
  bridge_password: {file: ./secrets/bridge_password}
  influxdb_token: {file: ./secrets/influxdb_token}
  console_token: {file: ./secrets/console_token}
  admin_password: {file: ./secrets/admin_password}

volumes:
  state:
  mosquitto:
  influxdb:
  grafana:
