import errno
import os
import re
import time
from pathlib import Path

import httpx
import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.files import read_audio
from hearline.gateway.config.settings import Waveforms
from hearline.gateway.media.waveforms import WaveformError, WaveformStore
from tests.gateway.rig import SOON, eventually, utterance, word

SAVE = SOON | {"Save-Waveform": "true"}


def saved_header(call, **headers):
    call.recognize(headers=SAVE | headers)
    call.play(utterance())
    return call.completion().headers.get("Waveform-URI", "absent")


def test_nothing_is_saved_where_the_operator_forbids_it(serve, caplog):
    assert saved_header(serve(waveforms={"enabled": False}).call()) == ""
    assert "waveforms.enabled is off" in caplog.text


@pytest.mark.parametrize("on_disk", [False, True])
def test_a_saved_waveform_is_served_as_it_was_heard(serve, tmp_path, on_disk):
    rig = serve(waveforms={"directory": tmp_path if on_disk else None})
    uri, size, duration = re.fullmatch(r"<(.*)>;size=(\d+);duration=(\d+)", saved_header(rig.call())).groups()
    assert re.fullmatch(rf"http://127.0.0.1:{rig.gateway.http_port}/v1/waveforms/hearline-\w{{32}}.wav", uri)
    data = httpx.get(uri, trust_env=False).content
    pcm = read_audio(data).pcm
    assert (len(data), len(pcm) // 8) == (int(size), int(duration))
    assert np.array_equal(pcm[:4000], CODECS["pcmu"].decoder().decode(b"".join(utterance().payloads)))
    assert httpx.get(uri.replace("-", "-0"), trust_env=False).status_code == 404
    assert [path.stat().st_mode & 0o777 for path in tmp_path.iterdir()] == [0o600] * on_disk


@pytest.mark.parametrize("media_type", ["audio/x-wav", "audio/basic", "audio/L16"])
def test_our_own_uri_can_be_handed_back_even_where_fetching_is_forbidden(serve, media_type):
    call = serve(fetch={"allowed_hosts": []}).call()
    header = saved_header(call, **{"Media-Type": media_type})
    uri, duration = re.fullmatch(r"<(.*)>;size=\d+;duration=(\d+)", header).groups()
    call.recognize(headers={"Input-Waveform-URI": uri})
    assert call.heard() == f"{int(duration) * 8} samples"


def test_waveforms_leave_the_disk_when_their_time_is_up(serve, tmp_path):
    assert saved_header(serve(waveforms={"directory": tmp_path, "keep_seconds": 0.3}).call())
    eventually(lambda: not list(tmp_path.iterdir()))


def test_a_failure_to_save_does_not_cost_the_result(serve, tmp_path, caplog):
    call = serve(waveforms={"directory": tmp_path / "gone"}).call()
    (tmp_path / "gone").rmdir()
    assert saved_header(call) == ""
    assert "the waveform was not saved" in caplog.text
    caplog.clear()


def test_the_oldest_make_room():
    store = WaveformStore(Waveforms(max_bytes=15000))
    uris = [store.save(word(), "audio/x-wav", "http://a").uri for _ in range(3)]
    assert [store.document(uri) is not None for uri in uris] == [False, True, True]
    with pytest.raises(WaveformError, match="max_bytes"):
        store.save(word(1000), "audio/x-wav", "http://a")


def refuse(*_, **__):
    raise OSError(errno.EROFS, "Read-only file system")


def test_a_waveform_that_cannot_be_deleted_is_not_served_and_is_tried_again(tmp_path, monkeypatch, caplog):
    store = WaveformStore(Waveforms(directory=tmp_path, max_bytes=15000))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", refuse)
        uris = [store.save(word(), "audio/x-wav", "http://a").uri for _ in range(3)]
        assert store.document(uris[0]) is None
        with pytest.raises(WaveformError, match="cannot be deleted fill"):
            store.save(word(), "audio/x-wav", "http://a")
    assert caplog.text.count("Read-only file system") == 1
    eventually(lambda: store.expire() or not list(tmp_path.iterdir()))
    uris = [store.save(word(), "audio/x-wav", "http://a").uri for _ in range(2)]
    assert all(map(store.document, uris))


def test_a_half_written_waveform_that_cannot_be_deleted_is_tried_again(tmp_path, monkeypatch):
    store = WaveformStore(Waveforms(directory=tmp_path))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", refuse)
        patch.setattr(Path, "write_bytes", refuse)
        with pytest.raises(WaveformError, match="cannot write"):
            store.save(word(), "audio/x-wav", "http://a")
    assert list(tmp_path.iterdir())
    eventually(lambda: store.expire() or not list(tmp_path.iterdir()))


def test_after_a_restart_old_waveforms_expire_and_other_files_stay(tmp_path):
    settings = Waveforms(directory=tmp_path)
    old, new = (WaveformStore(settings).save(word(), "audio/x-wav", "").uri.split("/")[-1] for _ in range(2))
    (tmp_path / "prompt.wav").write_bytes(b"x")
    for name in (old, "prompt.wav"):
        os.utime(tmp_path / name, (time.time() - 4000,) * 2)
    store = WaveformStore(settings)
    assert [store.document(name) is not None for name in (old, new, "prompt.wav")] == [False, True, False]
    assert {path.name for path in tmp_path.iterdir()} == {new, "prompt.wav"}


def test_servers_that_share_a_folder_serve_each_others_waveforms_while_they_are_kept(tmp_path):
    one, other = (WaveformStore(Waveforms(directory=tmp_path)) for _ in range(2))
    saved = one.save(word(), "audio/basic", "http://one.example")
    assert len(other.document(saved.uri).data) == saved.size
    os.utime(next(tmp_path.iterdir()), (0, 0))
    assert other.document(saved.uri) is None
