"""Real softphones, set up to stay on loopback. Each calls a URI, and is silent until it is told to speak."""

import contextlib
import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from hearline.codecs.files import wav_bytes
from tests.gateway.dialin.isolated_server import TIMEOUT
from tests.gateway.rtp.streams import quiet
from tests.reference import program

_BARESIP_MODULES = Path("/usr/lib/baresip/modules")
_LINPHONE_CODECS = {
    "opus": [48000],
    "speex": [8000, 16000, 32000],
    "BV16": [8000],
    **{name: [8000] for name in ("PCMU", "PCMA", "GSM", "G722", "G729")},
}


class Softphone:
    def __init__(self, process, folder, commands):
        self.process, self._folder, self._commands = process, folder, commands

    def do(self, action):
        self.process.stdin.write(f"{self._commands[action]}\n".encode())
        self.process.stdin.flush()

    @property
    def recording(self):
        return min([*self._folder.glob("heard.wav"), *self._folder.glob("dump-*-dec.wav")], default=None)

    def samples(self):
        """What it has heard so far. The file's header is not finished before the call is."""
        data = self.recording.read_bytes()[44:] if self.recording else b""
        return np.frombuffer(data, "<i2", len(data) // 2)


@contextlib.contextmanager
def _running(command, folder, server, **commands):
    """With a home of its own, so that it finds none of the user's accounts or sound servers."""
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder), "PULSE_SERVER": f"unix:{folder}/none"}
    with (
        (folder / "phone.log").open("wb") as log,
        subprocess.Popen(
            [*server.nsenter, *command],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            cwd=folder,
            env=environment,
        ) as process,
    ):
        try:
            phone = Softphone(process, folder, commands)
            if "dial" in commands:
                phone.do("dial")
            yield phone
            phone.do("quit")
            process.wait(TIMEOUT)
        finally:
            process.kill()
            print((folder / "phone.log").read_text(errors="replace")[-3000:])


def _silence(folder):
    (folder / "silence.wav").write_bytes(wav_bytes(quiet(TIMEOUT * 1000)))
    return folder / "silence.wav"


def pjsua2(folder, uri, codec, speech, server):
    if importlib.util.find_spec("pjsua2") is None:
        pytest.skip("needs pjsua2 (pjsua2-python on PyPI, for Python 3.11 and 3.12)")
    script = Path(__file__).with_name("pjsua2_phone.py")
    command = [sys.executable, script, uri, codec, speech, "heard.wav"]
    return _running(command, folder, server, speak="speak", dtmf="dtmf", quit="quit")


def baresip(folder, uri, codec, speech, server):
    command = program("baresip")
    if not _BARESIP_MODULES.is_dir():
        pytest.skip(f"needs baresip's modules in {_BARESIP_MODULES}")
    # No module for STUN, TURN, ICE or remote control is loaded, and the account does not register.
    settings = {
        "sip_listen": "127.0.0.1:0",
        "net_interface": "127.0.0.1",
        "audio_source": f"aufile,{_silence(folder)}",
        "audio_player": "aubridge,nowhere",
        "audio_alert": "aubridge,nowhere",
        "ausrc_srate": "8000",
        "ausrc_channels": "1",
        "jitter_buffer_delay": "1-100",
        "module_path": _BARESIP_MODULES,
        "snd_path": folder,
    }
    lines = [f"{name} {value}" for name, value in settings.items()]
    lines += [
        f"module {name}.so"
        for name in ("g711", "gsm", "g722", "opus", "amr", "l16", "aufile", "aubridge", "sndfile", "stdio")
    ]
    lines += ["module_tmp account.so", "module_app menu.so"]
    (folder / "config").write_text("\n".join(lines) + "\n")
    (folder / "accounts").write_text(f"<sip:caller@127.0.0.1>;regint=0;audio_codecs={codec}\n")
    commands = {"speak": f"/ausrc aufile,{speech.name}", "dtmf": "/sndcode 1", "quit": "/quit"}
    return _running([command, "-4", "-f", folder, "-e", f"/dial {uri}"], folder, server, **commands)


def linphone(folder, uri, codec, speech, server):
    command = program("linphonec")
    (folder / ".local/share/linphone").mkdir(parents=True)
    codecs = [(name, rate) for name, rates in _LINPHONE_CODECS.items() for rate in rates]
    # It has no account, STUN server or provisioning URI unless it is given one.
    sections = {
        "sip": "sip_port=-1\nsip_tcp_port=0\nsip_tls_port=0\nuse_ipv6=0\nbind_address=127.0.0.1\n"
        "guess_hostname=0\ncontact=sip:caller@127.0.0.1\nauto_net_state_mon=0",
        "net": "firewall_policy=0\ndns_srv_enabled=0\ndns_search_enabled=0\nadaptive_rate_control=0",
        "rtp": "audio_rtp_port=-1\nbind_address=127.0.0.1\naudio_jitt_comp=400\n"
        "audio_adaptive_jitt_comp_enabled=0",
        "sound": "echocancellation=0",
        **{
            f"audio_codec_{index}": f"mime={name}\nrate={rate}\nchannels={1 + (name == 'opus')}\n"
            f"enabled={int(name == codec)}"
            for index, (name, rate) in enumerate(codecs)
        },
    }
    (folder / "linphonerc").write_text("".join(f"[{name}]\n{lines}\n" for name, lines in sections.items()))
    dial = f"soundcard use files\nplay {_silence(folder)}\nrecord heard.wav\ncall {uri}"
    commands = {"dial": dial, "speak": f"play {speech}", "dtmf": "1", "quit": "quit"}
    return _running([command, "-c", folder / "linphonerc"], folder, server, **commands)
