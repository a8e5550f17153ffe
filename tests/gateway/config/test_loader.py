import re
from ipaddress import ip_network
from pathlib import Path

import pytest

from hearline.gateway.config.loader import SettingsError, describe, ignored_variables, load_settings

ROOT = Path(__file__).parents[3]
FILE = """\
version = 1
sip_port = 5060  # café
mrcp_port = 2000
http_port = 3000
[limits]
calls = 7
connections = 8
[mrcp.nlsml]
speech_mode = "voice"
[fetch]
file_roots = ["grammars"]
"""


@pytest.fixture
def write(tmp_path):
    def written(text, encoding="utf-8"):
        (tmp_path / "hearline.toml").write_bytes(text.encode(encoding))
        return tmp_path / "hearline.toml"

    return written


def test_the_defaults_are_safe_and_match_unimrcps_stock_profile():
    settings = load_settings()
    assert (settings.host, settings.sip_port, settings.mrcp_port) == ("127.0.0.1", 8060, 1544)
    assert settings.limits.calls >= 500
    assert settings.limits.message_bytes >= 8_000_000
    assert not (settings.waveforms.directory or settings.log.results)
    assert all(not network.is_global for network in settings.allow)


def test_flags_override_the_environment_which_overrides_the_file(write, monkeypatch):
    monkeypatch.setenv("HEARLINE_MRCP_PORT", "2001")
    monkeypatch.setenv("HEARLINE_HTTP_PORT", "3001")
    monkeypatch.setenv("HEARLINE_LIMITS__CALLS", "9")
    monkeypatch.setenv("HEARLINE_PORT", "tcp://set.by.kubernetes:1")
    settings = load_settings(write(FILE), {"http_port": 0, "sip_port": None})
    assert (settings.sip_port, settings.mrcp_port, settings.http_port) == (5060, 2001, 0)
    assert (settings.limits.calls, settings.limits.connections) == (9, 8)
    assert settings.mrcp.nlsml.speech_mode == "voice"


def test_every_kind_of_value_can_come_from_the_environment(monkeypatch):
    values = {
        "ALLOW": "10.1.2.3/8, ::1",
        "RTP_PORTS": "4000-4100",
        "RTP__CODECS": "PCMA,g729",
        "FETCH__ALLOWED_HOSTS": "a.example, *.b.example",
        "FETCH__FILE_ROOTS": "/srv/my grammars,",
        "MRCP__NLSML__NAMESPACE": "true",
        "MRCP__NLSML__CONFIDENCE_SCALE": "100",
        "SIP__USERS__IVR": "secret",
        "ADVERTISED_HOST": "",
    }
    for name, value in values.items():
        monkeypatch.setenv(f"HEARLINE_{name}", value)
    settings = load_settings()
    assert settings.allow == (ip_network("10.0.0.0/8"), ip_network("::1"))
    assert (settings.rtp_ports, settings.rtp.codecs) == ((4000, 4100), ("pcma", "g729"))
    assert settings.fetch.allowed_hosts == ("a.example", "*.b.example")
    assert settings.fetch.file_roots == (Path("/srv/my grammars"),)
    assert (settings.mrcp.nlsml.namespace, settings.mrcp.nlsml.confidence_scale) == (True, 100)
    assert settings.sip.users["ivr"].get_secret_value() == "secret"
    assert settings.advertised_host is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_as_other_editors_save_it(write, encoding, line_end):
    assert load_settings(write(FILE.replace("\n", line_end), encoding)) == load_settings(write(FILE))


def test_paths_are_relative_to_the_file(write, tmp_path):
    assert load_settings(write(FILE)).fetch.file_roots == (tmp_path / "grammars",)
    settings = load_settings(write("flows = 'a, b.toml'\nmodel = '~no-such-user'"))
    assert (settings.flows, settings.model) == ((tmp_path / "a, b.toml",), tmp_path / "~no-such-user")


def test_an_empty_path_counts_as_unset(write):
    settings = load_settings(write("model = ''\n[fetch]\nfile_roots = ['']"))
    assert (settings.model, settings.fetch.file_roots) == (None, ())


def test_a_capital_in_the_file_does_not_override_a_flag(write):
    assert load_settings(write("Workers = 2"), {"workers": 3}).workers == 3


@pytest.mark.parametrize(
    ("meant", "slips"),
    [
        ("ALLOW", "HEARLINE_ALOW HEARLINE_ALLOWED HEARLINE_ALLWO HEARLINE__ALLOW hearline_alow"),
        ("ALLOW", "HEARLINE_ALLOWED_NETWORKS HEARLINE_ALLOW_LIST HEARLINE_ALLOW__0"),
        ("ALLOW", "HEARLIN_ALLOW HEARLINEALLOW HEADLINE_ALLOW HEARLINE-ALLOW"),
        ("HTTP__TOKEN", "HEARLINE_HTTP_TOKEN HEARLINE_HTP__TOKEN HEARLINE_TOKEN HEARLIEN_HTTP__TOKEN"),
        ("SIP__USERS__IVR_2", "HEARLINE_SIP_USERS_IVR_2 HEARLINE_SIP_USER__IVR_2 HERLINE_SIP__USERS__IVR_2"),
        ("FETCH__ALLOWED_HOSTS", "HEARLINE_FETCH_ALLOWED_HOSTS"),
        ("TLS__CLIENT_CA", "HEARLINE_TLS_CLIENT_CA HEARLINE_TSL__CLIENT_CA"),
        ("CONFIG", "HEARLINE_CONFG HEARLINE_CONFIG_FILE"),
    ],
)
def test_a_misspelt_variable_is_refused(meant, slips, monkeypatch):
    for slip in slips.split():
        with monkeypatch.context() as patch:
            patch.setenv(slip, "10.0.0.0/8")
            with pytest.raises(SettingsError, match=rf"^{slip}: .* did you mean HEARLINE_{meant}\?$"):
                load_settings()


def test_the_variables_of_kubernetes_and_of_the_operators_scripts_pass(monkeypatch):
    before = ignored_variables()
    links = "SERVICE_HOST SERVICE_PORT SERVICE_PORT_HTTP PORT_8060_UDP_PORT SIP_SERVICE_HOST CALL_PASSWORD"
    own = ["HEARLINE_HOME", "HEARLINE_IMAGE", "HEARLINE_URL"]
    for name in [*(f"HEARLINE_{each}" for each in links.split()), *own, "ALLOW", "PIPELINE_CONFIG"]:
        monkeypatch.setenv(name, "1")
    load_settings()
    assert set(ignored_variables()) == {*before, *own}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sip_prot = 1", "sip_prot: there is no such setting; did you mean sip_port?"),
        ("[mrcp]\nno_input_timout = 1", "did you mean mrcp.no_input_timeout?"),
        ("[log]\nsip_port = 1", "move sip_port above the first [section]"),
        ("_env_file = 'a'", "there is no such setting"),
        ("time_zone = 'America/Chicgo'", "time_zone: 'America/Chicgo' is not in the system's"),
        ("time_zone = 'America'", "a name such as America/Chicago"),
        ("time_zone = '/etc/passwd'", "a name such as America/Chicago"),
        ("sip_port = 70000", "sip_port: should be less than or equal to 65535"),
        ("rtp_ports = '20000-10000'", "rtp_ports: must lie in"),
        ("allow = ['10.0.0.0/33']", "allow: '10.0.0.0/33'"),
        ("advertised_host = '0.0.0.0'", "by which clients reach"),
        ("advertised_host = '192.0.2.1:8060'", "without a port"),
        ("[rtp]\ncodecs = ['opus9']", "'opus9' is not one of"),
        ("[mrcp]\nno_input_timeout = 5000", "no_input_timeout must be from 0 to 3600"),
        ("[http]\nhost = '0.0.0.0'", "needs a token"),
        ("[tls]\nkey = 'a'", "a certificate is needed"),
        ("version = 2\nnovelty = 1", "reads settings of version 1, not 2"),
        ('model = "a\\u0000"', "is not a path"),
        ("allow = 5", "allow: should be a list"),
        ("limits = 5", "limits: is a section"),
        ("host = ", "not valid TOML"),
        ("sip_port =\u00a05060", "no-break space"),
    ],
)
def test_a_bad_file_is_explained_in_one_line(write, text, message):
    with pytest.raises(SettingsError, match=rf"\A[^\n]*hearline.toml.*{re.escape(message)}[^\n]*\Z"):
        load_settings(write(text))


def test_errors_name_the_flag_or_the_variable(monkeypatch, write, tmp_path):
    with pytest.raises(SettingsError, match=r"^--workers: should be greater than or equal to 1"):
        load_settings(None, {"workers": 0})
    with pytest.raises(SettingsError, match="line 2 is not UTF-8"):
        load_settings(write(FILE, "cp1252"))
    with pytest.raises(SettingsError, match="cannot read"):
        load_settings(tmp_path / "absent.toml")
    monkeypatch.setenv("HEARLINE_LIMITS__CALLS", "many")
    with pytest.raises(SettingsError, match=r"^HEARLINE_LIMITS__CALLS: should be a valid integer"):
        load_settings()


@pytest.mark.parametrize(("ports", "workers"), [("10000-20000", 7), ("10001-10007", 3), ("10000-10003", 2)])
def test_workers_share_out_every_pair_of_rtp_ports(ports, workers):
    settings = load_settings(None, {"rtp_ports": ports, "workers": workers})
    parts = [settings.for_worker(number + 1).rtp_ports.even_ports for number in range(workers)]
    assert [port for part in parts for port in part] == list(settings.rtp_ports.even_ports)
    assert max(map(len, parts)) - min(map(len, parts)) <= 1


def test_default_limits_grow_with_the_workers_and_given_ones_do_not(write):
    one, three = (load_settings(write("[limits]\nconnections = 9"), {"workers": n}).limits for n in (1, 3))
    assert (three.calls, three.connections) == (3 * one.calls, 9)
    assert load_settings(None, {"workers": 3}).limits.calls == three.calls


def test_http_leaves_loopback_only_with_a_token(write):
    assert load_settings(None, {"host": "0.0.0.0"}).http_options().host == "127.0.0.1"
    settings = load_settings(write("host = '::'\n[http]\ntoken = 'hush'\n[sip.users]\nivr = 'hush'"))
    assert settings.http_options().host == "::"
    assert "hush" not in describe(settings) + repr(settings)


def test_the_manual_names_every_setting_of_the_server():
    manual = (ROOT / "docs/settings.md").read_text()
    names = [line.partition(" = ")[0] for line in describe(load_settings()).splitlines()]
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_the_example_in_the_manual_loads(write):
    example = re.search(r"```toml\n(.*?)```", (ROOT / "docs/settings.md").read_text(), re.DOTALL)[1]
    assert load_settings(write(example)).host == "0.0.0.0"
