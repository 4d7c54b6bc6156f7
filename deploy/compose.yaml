# The harbour example on PostgreSQL. From this folder: POSTGRES_PASSWORD=… ONTOLIVE_TBOX_SECRET=… docker compose up
services:
  postgres:
    image: postgres:17
    environment:
      POSTGRES_DB: harbour
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    volumes:
      - data:/var/lib/postgresql/data
      - ../mappings/harbour/database.sql:/docker-entrypoint-initdb.d/harbour.sql:ro
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres]
      interval: 2s
      retries: 30
  ontolive:
    image: ontolive:0.1.0
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [serve, --mapping, /example/mapping.ttl, --ontology, /example/ontology.ttl]
    environment:
      ONTOLIVE_DB: postgresql://postgres@postgres/harbour
      ONTOLIVE_STATE: postgresql://postgres@postgres/postgres
      ONTOLIVE_EXAMPLES: /example/queries
      ONTOLIVE_TBOX_SECRET: ${ONTOLIVE_TBOX_SECRET:-}
      PGPASSWORD: ${POSTGRES_PASSWORD}
    volumes:
      - ../mappings/harbour:/example:ro
    ports:
      - 127.0.0.1:8080:8080
    stop_grace_period: 35s
    depends_on:
      postgres: {condition: service_healthy}
volumes:
  data:
