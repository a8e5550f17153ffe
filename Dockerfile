# docs/operating.md says how to run it.
FROM python:3.12-slim

COPY pyproject.toml README.md LICENSE /src/
COPY hearline /src/hearline
RUN pip install --no-cache-dir /src && rm -r /src
RUN useradd --system --uid 999 --create-home --home-dir /var/lib/hearline hearline
# On another kind of processor the kernels are compiled again. The demo checks the installation.
RUN hearline compile && hearline demo

# Its home has the personal grammars and the kernels in use. The installation is read-only to it.
USER 999
VOLUME /var/lib/hearline

# HTTP stays on loopback, inside the container, until HEARLINE_HTTP__TOKEN is set.
ENV HEARLINE_HOST=0.0.0.0
EXPOSE 8060/udp 8060/tcp 1544/tcp 8080/tcp
# RTP takes two UDP ports a call from HEARLINE_RTP_PORTS, by default 10000-20000. With --network host, that
# is all. Otherwise narrow the range, publish it under its own numbers, and set HEARLINE_ADVERTISED_HOST to
# the address by which clients reach the host. Publish on IPv4 only, as in -p 0.0.0.0:8060:8060/udp: through
# Docker's proxy for IPv6, any client would look private and so be allowed.

# A full server is healthy, so this asks only whether it lives. Set another port by HEARLINE_HTTP_PORT.
HEALTHCHECK --interval=15s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.getenv('HEARLINE_HTTP_PORT') or 8080)); c.request('GET', '/healthz?alive'); assert c.getresponse().status == 200"]
ENTRYPOINT ["hearline"]
CMD ["serve"]
