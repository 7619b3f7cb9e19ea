# From the top of the checkout: docker build -f deploy/docker/Dockerfile -t eewfleet .

FROM python:3.11-slim-bookworm AS build
COPY . /source
# As constraints, the pins apply and the development tools stay out.
RUN python -m venv /opt/eewfleet \
    && /opt/eewfleet/bin/pip install --no-cache-dir --constraint /source/requirements.txt /source

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --home-dir /data --no-create-home --shell /usr/sbin/nologin eewfleet \
    && install -d -o eewfleet -g eewfleet -m 0700 /data /archive
COPY --from=build /opt/eewfleet /opt/eewfleet
ENV PATH=/opt/eewfleet/bin:$PATH EEWFLEET_DATA=/data
USER 10001
VOLUME /data
EXPOSE 8000
# This only reports: Docker restarts no unhealthy container. `serve` replaces a web process that is frozen.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["python", "-c", \
    "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]
ENTRYPOINT ["eewfleet"]
CMD ["serve", "--host", "0.0.0.0"]
