FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY app app
COPY migrations migrations
COPY examples examples
RUN python -m venv /opt/caraway && /opt/caraway/bin/pip install --no-cache-dir .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home --home-dir /data caraway
COPY --from=build /opt/caraway /opt/caraway
ENV PATH=/opt/caraway/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
# Without CARAWAY_DATABASE_URL, the SQLite database is made here.
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/readyz', timeout=4)"]
CMD ["caraway", "serve", "--host", "0.0.0.0", "--port", "8000"]
