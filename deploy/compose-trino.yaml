# The orchard example: one graph over PostgreSQL and Parquet files, through Trino.
# From this folder: POSTGRES_PASSWORD=… docker compose -f compose-trino.yaml up
services:
  postgres:
    image: postgres:17
    environment:
      POSTGRES_DB: orchard
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    volumes:
      - ../mappings/orchard/database.sql:/docker-entrypoint-initdb.d/orchard.sql:ro
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres]
      interval: 2s
      retries: 30
  trino:
    image: trinodb/trino:476
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    configs:
      - {source: postgres, target: /etc/trino/catalog/postgres.properties}
      - {source: files, target: /etc/trino/catalog/files.properties}
    volumes:
      - ../mappings/orchard/harvests:/tmp/harvests:ro
    depends_on:
      postgres: {condition: service_healthy}
  tables:
    image: trinodb/trino:476
    command: [trino, --server, "http://trino:8080", --file, /tables.sql]
    volumes:
      - ../mappings/orchard/tables.sql:/tables.sql:ro
    depends_on:
      trino: {condition: service_healthy}
  ontolive:
    image: ontolive:0.1.0
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [serve, --mapping, /example/mapping.obda, --ontology, /example/ontology.ttl]
    environment:
      ONTOLIVE_DB: trino://ontolive@trino:8080/postgres/public
      ONTOLIVE_EXAMPLES: /example/queries
    volumes:
      - ../mappings/orchard:/example:ro
    ports:
      - 127.0.0.1:8080:8080
    stop_grace_period: 35s
    depends_on:
      tables: {condition: service_completed_successfully}
configs:
  postgres:
    content: |
      connector.name=postgresql
      connection-url=jdbc:postgresql://postgres/orchard
      connection-user=postgres
      connection-password=$${ENV:POSTGRES_PASSWORD}
  files:
    content: |
      connector.name=hive
      fs.native-local.enabled=true
      local.location=/tmp
      hive.metastore=file
      hive.metastore.catalog.dir=local:///.metastore
