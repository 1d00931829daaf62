# One image for every service. Build it from the top of the checkout.
FROM python:3.11-slim-bookworm AS build
RUN pip install --no-cache-dir "uv>=0.8"
ENV UV_PROJECT_ENVIRONMENT=/opt/hubloop UV_COMPILE_BYTECODE=1 UV_NO_CACHE=1
WORKDIR /source
COPY pyproject.toml uv.lock README.md LICENSE ./
RUN uv sync --frozen --no-dev --no-install-project
COPY shared shared
COPY services services
RUN uv sync --frozen --no-dev --no-editable

FROM python:3.11-slim-bookworm
# Bookworm's pg_dump is version 15, and must not be older than the server in docker-compose.yml.
RUN apt-get update \
    && apt-get install -y --no-install-recommends postgresql-client \
    && rm -rf /var/lib/apt/lists/*
# A new volume takes its owner from the folder that it covers.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp hubloop \
    && install -d -o hubloop -g hubloop /state /state/forecast /state/gateway /state/market /state/microhub /state/operator
COPY --from=build /opt/hubloop /opt/hubloop
ENV PATH=/opt/hubloop/bin:$PATH HOME=/tmp OPENBLAS_NUM_THREADS=1 PYTHONUNBUFFERED=1
USER 10001:10001
ENTRYPOINT ["hubloop"]
