# From the repository's root: docker build -f deploy/Dockerfile -t ontolive:0.1.0 .
FROM python:3.12-slim-bookworm AS build
COPY pyproject.toml README.md LICENSE /source/
COPY middleware /source/middleware
COPY mappings /source/mappings
RUN python -m venv /opt/ontolive && /opt/ontolive/bin/pip install --no-cache-dir "/source[duckdb,trino]"

FROM python:3.12-slim-bookworm
COPY --from=build /opt/ontolive /opt/ontolive
COPY deploy/entrypoint.sh /opt/ontolive/
# Git webhooks fetch the ontology with it.
RUN apt-get update && apt-get install --yes --no-install-recommends git openssh-client && rm -rf /var/lib/apt/lists/*
RUN useradd --uid 10001 --create-home --home-dir /var/lib/ontolive ontolive
USER 10001
WORKDIR /var/lib/ontolive
ENV PATH=/opt/ontolive/bin:$PATH ONTOLIVE_HOST=0.0.0.0
EXPOSE 8080
HEALTHCHECK CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/health/ready')"]
ENTRYPOINT ["/bin/sh", "/opt/ontolive/entrypoint.sh"]
