# ADDRESS=192.0.2.7 TOKEN=... docker compose -f deploy/compose.yaml up -d
# ADDRESS is the one by which clients reach this host. See docs/operating.md.
name: hearline

services:
  hearline:
    build: ..
    init: true
    restart: unless-stopped
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: [no-new-privileges:true]
    stop_grace_period: 130s  # more than limits.drain_seconds
    ulimits:
      nofile: 65536
    environment:
      HEARLINE_ADVERTISED_HOST: ${ADDRESS:?set ADDRESS to the address by which clients reach this host}
      HEARLINE_HTTP__TOKEN: ${TOKEN:?set TOKEN to a secret for the console, uploads and metrics}
      HEARLINE_ALLOW: ${HEARLINE_ALLOW:-}
      HEARLINE_TIME_ZONE: ${HEARLINE_TIME_ZONE:-}
      HEARLINE_WORKERS: ${WORKERS:-1}
      HEARLINE_LOG__FORMAT: json
      # 200 calls. For more, use `network_mode: host` in place of `ports`.
      HEARLINE_RTP_PORTS: 10000-10399
    # IPv4 only. Docker passes IPv6 through a proxy, and every client would have the proxy's private address.
    ports:
      - 0.0.0.0:8060:8060/udp
      - 0.0.0.0:8060:8060/tcp
      - 0.0.0.0:1544:1544/tcp
      - 0.0.0.0:8080:8080/tcp
      - 0.0.0.0:10000-10399:10000-10399/udp
    volumes:
      - state:/var/lib/hearline

volumes:
  state:
