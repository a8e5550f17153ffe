"""Session descriptions."""

from contextlib import suppress

from fuzz.targets import Target
from hearline.codecs import CODECS
from hearline.gateway.rtp.packet import RtpError
from hearline.gateway.rtp.srtp import SrtpKey
from hearline.gateway.sdp.description import SdpError, parse_sdp
from hearline.gateway.sdp.offer_answer import AudioLine, read_audio

OFFER = b"""v=0
o=- 7 7 IN IP4 127.0.0.1
s=-
c=IN IP4 127.0.0.1
t=0 0
m=application 9 TCP/MRCPv2 1
a=setup:active
a=connection:new
a=resource:speechrecog
a=cmid:1
m=audio 4000 RTP/AVP 0 18 96 101
a=rtpmap:96 L16/8000/1
a=fmtp:18 annexb=no
a=rtpmap:101 telephone-event/8000
a=sendonly
a=ptime:20
a=mid:1
""".replace(b"\n", b"\r\n")

SECURE_OFFER = b"""v=0
o=- 1 2 IN IP6 ::1
a=inactive
m=audio 4000/2 RTP/SAVP 8 3 13
c=IN IP6 ::1
a=rtcp:4001
a=rtcp-mux
a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwd|2^31 WSH=64
m=application 9 TCP/TLS/MRCPv2
a=resource:dtmfrecog
a=fingerprint:sha-256 0A:1B
m=video 0 RTP/AVP 31
"""

MOBILE_OFFER = b"""v=0
c=IN IP4 127.0.0.1
m=audio 4000 RTP/AVP 63 111 97 98 4 9 110
a=rtpmap:63 red/48000/2
a=fmtp:63 111/111
a=rtpmap:111 opus/48000/2
a=rtpmap:97 AMR/8000
a=fmtp:97 mode-set=0,2,5,7; octet-align=1; mode-change-period=2; crc=0
a=rtpmap:98 X-HEARLINE-DSR1/8000
a=fmtp:98 interleave=8
a=rtpmap:110 telephone-event/48000
"""
OFFERS = [OFFER, SECURE_OFFER, MOBILE_OFFER]


def run(data: bytes) -> None:
    try:
        description = parse_sdp(data)
    except SdpError:
        return
    for media in description.media:
        description.address_of(media)
        description.direction_of(media)
        media.declined()
        for each in media.rtp_formats():
            assert 0 <= each.payload_type < 128
            each.attributes()
        codecs = list(CODECS.values())
        if isinstance(line := read_audio(description, media, codecs), AudioLine):
            again = read_audio(description, line.media(9), codecs) if line.key is None else line
            assert again.payload_types(codecs) == line.payload_types(codecs), (
                "we would not take our own answer"
            )
        for attribute in media.get_all("crypto"):
            with suppress(RtpError):
                SrtpKey.parse(attribute).attribute()
    description.to_bytes()


TARGET = Target(run, OFFERS, [*b"".join(OFFERS).splitlines(keepends=True), b"65536", b"-1"])
