"""AMR and GSM EFR, against libopencore-amrnb and the RFCs' own examples."""

import ctypes
import ctypes.util

import numpy as np
import pytest
from scipy.signal import lfilter

from hearline.codecs import CODECS
from hearline.codecs.amr import encoder, packing, tables
from hearline.codecs.amr.packing import Frame, Packing
from hearline.codecs.libraries import system_library
from tests.codecs.signals import rms, utterance_pcm
from tests.codecs.streams import decoded, joined, speech_from
from tests.codecs.vectors import snr
from tests.samples import sentence

ALIGNED, EFFICIENT = Packing(True), Packing(False)
AMR = CODECS["amr-oa"]
needs_opencore = pytest.mark.skipif(not encoder.can_encode(), reason="needs libopencore-amrnb")


def payloads_of(frames, layout=ALIGNED, count=1):
    return [layout.pack(frames[at : at + count]) for at in range(0, len(frames), count)]


def by_opencore(frames):
    library = system_library(encoder.LIBRARY)
    library.Decoder_Interface_init.restype = ctypes.c_void_p
    decoder, pcm = ctypes.c_void_p(library.Decoder_Interface_init()), np.zeros((len(frames), 160), np.int16)
    for payload, out in zip(payloads_of(frames), pcm, strict=True):
        # Less its first byte, such a payload is a frame of a .amr file.
        library.Decoder_Interface_Decode(decoder, payload[1:].ljust(32), ctypes.c_void_p(out.ctypes.data), 0)
    library.Decoder_Interface_exit(decoder)
    return pcm.ravel()


def noise(samples):
    return np.rint(lfilter([1], [1, -0.6], np.random.default_rng(0).normal(0, 40, samples))).astype(np.int16)


@needs_opencore
@pytest.mark.parametrize("mode", range(8))
def test_each_mode_is_decoded_and_read_as_opencore_decodes_it(mode):
    frames = encoder.encode_frames(sentence().pcm, mode)
    theirs, reader = by_opencore(frames), AMR.parameter_reader()
    assert snr(theirs, decoded(AMR.decoder(), payloads_of(frames))) > 27
    # What is left is the post-filter.
    assert snr(theirs, speech_from(joined(map(reader.read, payloads_of(frames))), reader.output_filter)) > 11


@needs_opencore
def test_the_mode_may_change_with_every_frame():
    modes = [encoder.encode_frames(sentence().pcm, mode) for mode in range(8)]
    frames = [modes[at * 3 % 8][at] for at in range(len(modes[0]))]
    assert snr(by_opencore(frames), decoded(AMR.decoder(), payloads_of(frames, count=5))) > 22


@needs_opencore
@pytest.mark.parametrize("mode", [tables.MR475, tables.MR122])
def test_a_pause_has_opencores_level_and_the_speech_after_it_is_right(mode):
    pcm = np.concatenate([noise(32000), utterance_pcm() + noise(9600)])
    frames = encoder.encode_frames(pcm, mode, dtx=True)
    assert {frame.type for frame in frames[150:200]} == {tables.SID, tables.NO_DATA}
    theirs, ours = by_opencore(frames), decoded(AMR.decoder(), payloads_of(frames))
    assert rms(ours[24000:32000]) == pytest.approx(rms(theirs[24000:32000]), rel=0.15)
    assert snr(theirs[32000:], ours[32000:]) > 18

    # A sender may leave out the packets that have no data.
    decoder, payloads = AMR.decoder(), payloads_of(frames)
    parts = [decoder.idle(160) if len(each) == 2 else decoder.decode(each) for each in payloads]
    assert np.array_equal(np.concatenate(parts), ours)
    assert [AMR.starts_pause(each) for each in payloads] == [frame.type >= tables.SID for frame in frames]
    assert rms(decoder.idle(24000)[-800:]) < 1


@needs_opencore
def test_after_a_short_burst_of_speech_the_pause_keeps_its_noise():
    pcm = np.concatenate([utterance_pcm(), noise(16000), utterance_pcm()])
    frames = encoder.encode_frames(pcm, tables.MR795, dtx=True)
    assert snr(by_opencore(frames)[-9600:], decoded(AMR.decoder(), payloads_of(frames))[-9600:]) > 25


@needs_opencore
def test_the_packing_and_the_frames_to_a_packet_do_not_matter():
    frames = encoder.encode_frames(np.concatenate([noise(16000), utterance_pcm()]), tables.MR59, dtx=True)
    expected = decoded(AMR.decoder(), payloads_of(frames))
    for name, layout in (("amr", EFFICIENT), ("amr-oa", ALIGNED)):
        assert np.array_equal(decoded(CODECS[name].decoder(), payloads_of(frames, layout, 7)), expected)


def test_the_bandwidth_efficient_layout_of_rfc_4867():
    """Section 4.3.5.2's form: a request, entries of F, FT and Q, the frames' bits, and padding."""
    bits = "1111" + "101001" + "110001" + "111111" + "000000" + "10" * 74 + "1" * 39 + "0" * 94 + "1"
    payload = int(bits + "00", 2).to_bytes(39)
    frames = [Frame(4, int("10" * 74, 2)), Frame(8, 2**39 - 1), Frame(15, 0), Frame(0, 1)]
    unpacked = EFFICIENT.unpack(payload)
    assert list(unpacked[::32]) == [4, 8, 15, packing.DAMAGED]
    assert unpacked[1:32] == b"\xaa" * 18 + b"\xa0" + bytes(12)
    assert unpacked[33:64] == b"\xff" * 4 + b"\xfe" + bytes(26)
    assert int.from_bytes(EFFICIENT.pack(frames)) == int.from_bytes(payload) | 1 << 312 - 28  # the last Q


@needs_opencore
def test_a_frame_marked_as_bad_is_concealed():
    payloads = payloads_of(encoder.encode_frames(utterance_pcm(), tables.MR74))[:21]
    marked, lossy = AMR.decoder(), AMR.decoder()
    for decoder in (marked, lossy):
        decoded(decoder, payloads[:20])
    assert np.array_equal(marked.decode(b"\xf0\x20" + payloads[20][2:]), lossy.conceal(160))


@needs_opencore
def test_efr_is_the_fastest_mode_with_its_fields_in_order():
    efr, pcm = CODECS["gsm-efr"], utterance_pcm()
    assert np.array_equal(
        decoded(efr.decoder(), efr.packets(pcm, 40)), decoded(AMR.decoder(), AMR.packets(pcm))
    )
    # RFC 3551 section 4.5.9: the signature, five indexes of the spectrum, and then the first lag.
    widths, sent = (4, 7, 8, 9, 8, 6, 9), (0xC, 0x04, 0x2F, 0xB4, 0x90, 0x3E, 0x156)
    bits = "".join(f"{field:0{width}b}" for field, width in zip(sent, widths, strict=True))
    decoder = efr.decoder()
    decoder.decode(int(bits.ljust(248, "0"), 2).to_bytes(31))
    fields = decoder._state["fields"].reshape(5, tables.SLOTS)
    assert (*fields[tables.SPECTRUM, :5], fields[0, tables.LAG]) == sent[1:]


@needs_opencore
def test_an_efr_sid_frame_goes_on_with_the_noise_before_it():
    efr = CODECS["gsm-efr"]
    payloads, decoder = efr.packets(noise(8000)), efr.decoder()
    level = rms(decoded(decoder, payloads)[-1600:])
    bits = np.unpackbits(np.frombuffer(payloads[-1], np.uint8))
    bits[4 + tables.EFR_SID_BITS[3:]] = 1  # three errors do not hide the code word
    sid = np.packbits(bits).tobytes()
    assert (efr.starts_pause(sid), efr.starts_pause(payloads[-1])) == (True, False)
    assert rms(np.concatenate([decoder.decode(sid), decoder.idle(3680)])) == pytest.approx(level, rel=0.25)


@needs_opencore
@pytest.mark.parametrize("mode", range(8))
def test_the_bandwidth_efficient_packing_is_osmocoms(mode):
    library = ctypes.CDLL(ctypes.util.find_library("osmonetif") or pytest.skip("needs libosmo-netif"))
    frames = encoder.encode_frames(sentence().pcm[8000:12000], mode)
    for aligned, efficient in zip(payloads_of(frames), payloads_of(frames, EFFICIENT), strict=True):
        converted = ctypes.create_string_buffer(aligned, 64)
        size = library.osmo_amr_oa_to_bwe(converted, len(aligned))
        assert converted.raw[:size] == efficient
        assert EFFICIENT.unpack(converted.raw[:size]) == ALIGNED.unpack(aligned)
