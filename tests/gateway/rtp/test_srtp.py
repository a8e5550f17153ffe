"""Master key identifiers, which pylibsrtp leaves to us."""

import pytest

from hearline.gateway.rtp.packet import RtpError, RtpPacket
from hearline.gateway.rtp.srtp import SUITES, MasterKey, SrtpKey, SrtpReceiver, SrtpSender

# Made by libsrtp 2.5's srtp_protect_mki. The sequence numbers are 65535, 0 and 1; the last has key 2.
PACKETS = {
    "AES_CM_128_HMAC_SHA1_80": [
        "8000ffff0000000000000007b90001a5e24237749696c33d1b",
        "800000000000000000000007160001ec902c6f667a1a1047f5",
        "8000000100000000000000073d010219134a8aca52b30a6293",
    ],
    "AES_CM_128_HMAC_SHA1_32": [
        "8000ffff0000000000000007b90001a5e24237",
        "800000000000000000000007160001ec902c6f",
        "8000000100000000000000073d010219134a8a",
    ],
    "AEAD_AES_128_GCM": [
        "8000ffff00000000000000072246cca40d4e647fd9dac64981f94b21e00001",
        "8000000000000000000000074ebc03f66625687b0394d5a6c7a593f76b0001",
        "80000001000000000000000737c65cd3fa127a6d5b7ef5e1eba09b32110102",
    ],
    "AEAD_AES_256_GCM": [
        "8000ffff0000000000000007ce43b6188d63ffb3ef415d144d3000578a0001",
        "8000000000000000000000072e014d818b4923dd21ef05538b97c0bfcf0001",
        "80000001000000000000000724c1d8d351d8f4654e3a9a4c81e67f0a8f0102",
    ],
}


def two_keys(suite):
    size = SUITES[suite].secret_bytes
    first, second = MasterKey(b"k" * size).text(), MasterKey(b"m" * size).text()
    return SrtpKey.parse(f"1 {suite} {first}|2^31|1:2;{second}|258:2")


@pytest.mark.parametrize("suite", SUITES)
def test_packets_of_libsrtp_decrypt_across_a_rollover_and_a_change_of_key(suite):
    key = two_keys(suite)
    assert SrtpKey.parse(key.attribute()) == key
    receiver, packets = SrtpReceiver(key), [bytes.fromhex(text) for text in PACKETS[suite]]
    assert [RtpPacket.parse(receiver.unprotect(each)).payload for each in packets] == [b"a", b"b", b"c"]
    for replayed in packets:
        with pytest.raises(RtpError, match="replay"):
            receiver.unprotect(replayed)


@pytest.mark.parametrize("suite", SUITES)
def test_a_packet_that_is_cut_short_or_changed_anywhere_is_refused(suite):
    receiver, packet = SrtpReceiver(two_keys(suite)), bytes.fromhex(PACKETS[suite][0])
    for at in range(len(packet)):
        for damaged in packet[:at], packet[:at] + bytes([packet[at] ^ 1]) + packet[at + 1 :]:
            with pytest.raises(RtpError):
                receiver.unprotect(damaged)
    assert receiver.unprotect(packet).endswith(b"a")


def test_keys_may_take_turns_through_a_long_call():
    key = two_keys("AES_CM_128_HMAC_SHA1_80")
    receiver = SrtpReceiver(key)
    senders = {each.mki: SrtpSender(SrtpKey("1", key.suite, each.secret)) for each in key.master_keys}
    for index in range(0, 600_000, 1000):
        plain = RtpPacket(0, index, index, 7, b"audio").to_bytes()
        mki = key.master_keys[index // 150_000 % 2].mki
        protected = {name: sender.protect(plain) for name, sender in senders.items()}[mki]
        assert receiver.unprotect(protected[:-10] + mki + protected[-10:]) == plain
