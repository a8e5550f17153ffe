"""The shipped unit, compose file and Dockerfile agree with the settings."""

import re
from pathlib import Path

from hearline.gateway.config.loader import describe, load_settings

ROOT = Path(__file__).parents[2]
FILES = [ROOT / "Dockerfile", ROOT / "deploy/compose.yaml", ROOT / "deploy/hearline.service"]


def test_every_variable_is_a_setting():
    names = [line.partition(" = ")[0] for line in describe(load_settings()).splitlines()]
    known = {"HEARLINE_" + name.upper().replace(".", "__") for name in names}
    for path in FILES:
        used = set(re.findall(r"HEARLINE_\w+", path.read_text()))
        assert used and used <= known, path


def test_a_stop_outlasts_the_drain():
    drain = load_settings(ROOT / "deploy/hearline.toml").limits.drain_seconds
    waits = re.findall(r"(?:stop_grace_period: |TimeoutStopSec=)(\d+)", "".join(map(Path.read_text, FILES)))
    assert [int(wait) > drain for wait in waits] == [True, True]


def test_compose_publishes_the_rtp_ports_under_their_own_numbers():
    text = (ROOT / "deploy/compose.yaml").read_text()
    ports = re.search(r"HEARLINE_RTP_PORTS: (\S+)", text)[1]
    assert f":{ports}:{ports}/udp" in text


def test_compose_publishes_nothing_on_ipv6_where_every_client_would_look_private():
    published = re.findall(r"- (\S+)/(?:udp|tcp)", (ROOT / "deploy/compose.yaml").read_text())
    assert [each.partition(":")[0] for each in published] == ["0.0.0.0"] * 5
