# Build from the top of the checkout: docker build -f deploy/Dockerfile .
FROM python:3.11-slim-bookworm
COPY . /source
RUN pip install --no-cache-dir /source && rm -r /source \
    && useradd --system --create-home --home-dir /data panel
USER panel
ENV PANEL_HOME=/data PANEL_BIND=0.0.0.0:8000
VOLUME /data
EXPOSE 8000
HEALTHCHECK --start-period=2m CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/healthz')"]
ENTRYPOINT ["panel-klienta"]
CMD ["up"]
