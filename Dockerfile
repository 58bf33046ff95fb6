FROM python:3.12-slim
RUN pip install --no-cache-dir uv && useradd --create-home focibase
WORKDIR /opt/focibase
COPY pyproject.toml uv.lock README.md LICENSE ./
COPY ingestion ingestion
COPY platform platform
COPY workers workers
COPY migrations migrations
RUN uv sync --frozen --no-dev --no-editable --extra parquet --compile-bytecode --no-cache
ENV PATH="/opt/focibase/.venv/bin:$PATH"
USER focibase
WORKDIR /home/focibase
CMD ["focibase", "worker"]
