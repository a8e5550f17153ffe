FROM python:3.12-slim

COPY pyproject.toml README.md LICENSE /src/
COPY hearline /src/hearline
RUN pip install --no-cache-dir /src && rm -r /src && useradd --system --create-home hearline

USER hearline
# The install folder is read-only to this user, so compiled kernels are kept here.
ENV NUMBA_CACHE_DIR=/home/hearline/kernels
# Checks the installation and compiles the kernels. They are compiled again, once, on another kind of processor.
RUN hearline demo

# With published ports, set HEARLINE_ADVERTISED_HOST to the address that callers reach. See docs/serving.md.
# HTTP stays on loopback, inside the container, until HEARLINE_HTTP__TOKEN is set.
ENV HEARLINE_HOST=0.0.0.0
EXPOSE 8060/udp 8060/tcp 1544/tcp 8080/tcp
# RTP uses UDP ports 10000 to 20000, or those of HEARLINE_RTP_PORTS.

HEALTHCHECK --start-period=60s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/healthz', timeout=5)"]
ENTRYPOINT ["hearline"]
CMD ["serve"]
