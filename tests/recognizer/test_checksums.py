import shutil
import subprocess
from pathlib import Path

import pytest

from hearline.gateway.config.loader import load_settings
from hearline.gateway.main import check_files
from hearline.recognizer.bundle import SHIPPED_MODEL, ModelError, ModelSettings
from hearline.recognizer.checksums import CHECKSUMS_FILE, verify_checksums, write_checksums
from hearline.recognizer.hybrid.engine import HybridRecognizer
from tests.reference import program

BUNDLES = [SHIPPED_MODEL, *(Path(__file__).with_name(f"bundle-{version}") for version in (1, 2))]


def verify(folder):
    verify_checksums(folder, ModelSettings.load(folder).log_priors)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.fixture
def bundle(tmp_path):
    return shutil.copytree(BUNDLES[-1], tmp_path / "bundle")


@pytest.mark.parametrize("source", BUNDLES, ids=lambda path: path.name)
@pytest.mark.parametrize("name", ["network.onnx", "lexicon.npz", "g2p.npz"])
def test_check_finds_one_changed_bit(source, name, tmp_path):
    folder = shutil.copytree(source, tmp_path / "bundle")
    verify(folder)
    flip_a_bit(folder / name)
    with pytest.raises(ModelError, match=f"{name} is damaged"):
        check_files(load_settings(None, {"model": folder}))


def test_a_file_that_is_changed_on_purpose_passes_as_the_message_says(bundle):
    flip_a_bit(bundle / "network.onnx")
    with pytest.raises(ModelError) as caught:
        verify(bundle)
    program("sha256sum")
    subprocess.run(str(caught.value).split("`")[1], shell=True, cwd=bundle, check=True)
    verify(bundle)


def test_edited_settings_and_what_a_copy_through_windows_or_macos_adds_are_no_damage(bundle):
    write_checksums(bundle)
    (bundle / "model.json").write_text((bundle / "model.json").read_text().replace("en-US", "en-GB"))
    (bundle / CHECKSUMS_FILE).write_text((bundle / CHECKSUMS_FILE).read_text(), "utf-8-sig", newline="\r\n")
    (bundle / "._g2p.npz").write_bytes(b"\0\5\26\7")
    verify(bundle)


@pytest.mark.parametrize("size", [0, 30])
def test_a_list_that_is_cut_short_is_itself_damage(bundle, size):
    write_checksums(bundle)
    (bundle / CHECKSUMS_FILE).write_bytes((bundle / CHECKSUMS_FILE).read_bytes()[:size])
    with pytest.raises(ModelError, match=f"{CHECKSUMS_FILE} is damaged"):
        verify(bundle)


def test_a_listed_file_must_be_there(bundle):
    write_checksums(bundle)
    (bundle / "g2p.npz").unlink()
    with pytest.raises(ModelError, match=r"cannot read .*g2p\.npz"):
        verify(bundle)


def test_the_shipped_bundle_has_checksums_and_no_engine_opens_a_damaged_one(tmp_path):
    folder = shutil.copytree(SHIPPED_MODEL, tmp_path / "bundle")
    assert "network.onnx" in (folder / CHECKSUMS_FILE).read_text()
    flip_a_bit(folder / "network.onnx")
    with pytest.raises(ModelError, match="checksum is wrong"):
        HybridRecognizer(folder)
