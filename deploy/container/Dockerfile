# From the repository's root: docker build -f deploy/container/Dockerfile -t cefctl .
FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/cefctl \
    && /opt/cefctl/bin/pip install --no-cache-dir --constraint /source/constraints.txt \
    '/source[bacnet,openadr]'

FROM python:3.12-slim
COPY --from=build /opt/cefctl /opt/cefctl
RUN useradd --system --uid 10001 cefctl && install -d -o cefctl -m 700 /var/lib/cefctl
ENV PATH=/opt/cefctl/bin:$PATH
USER cefctl
VOLUME /var/lib/cefctl
HEALTHCHECK --start-period=2m CMD ["python", "-c", \
    "import urllib.request as web; web.urlopen('http://127.0.0.1:8080/healthz', timeout=5)"]
ENTRYPOINT ["cefctl"]
CMD ["--help"]
