"""How late live calls' results are beside long uploads. Run: python -m benchmarks.uploads [CALLS]"""

import asyncio
import time
import urllib.request

import numpy as np

from benchmarks.isolation import SECONDS, TARGET_MILLISECONDS, main, speak
from benchmarks.served import Server, spoken_word
from hearline.codecs import CODECS, SAMPLE_RATE
from hearline.codecs.files import wav_bytes
from hearline.gateway.client import Client

UPLOADERS = 4
UPLOAD_SECONDS = 120


def upload_until(end: float, url: str, wav: bytes) -> int:
    opener, count = urllib.request.build_opener(urllib.request.ProxyHandler({})), 0
    while time.monotonic() < end:
        opener.open(url, wav).close()
        count += 1
    return count


async def measure(server: Server, calls: int) -> bool:
    word = spoken_word()
    payloads, wav = CODECS["pcmu"].packets(word), wav_bytes(np.resize(word, UPLOAD_SECONDS * SAMPLE_RATE))
    url = server.metrics_url.replace("/metrics", "/v1/recognize?grammar=builtin:grammar/date")
    usual = late = 0.0
    async with Client(server.uri, timeout=120) as client:
        for uploaders in (0, UPLOADERS):
            delays: list[float] = []
            end = time.monotonic() + SECONDS
            uploads = asyncio.gather(
                *(asyncio.to_thread(upload_until, end, url, wav) for _ in range(uploaders))
            )
            await asyncio.gather(*(speak(client, payloads, delays, at / calls, end) for at in range(calls)))
            median, worst = 1000 * float(np.median(delays)), 1000 * max(delays)
            usual = usual or median
            late = worst - usual
            beside = f"{calls} live calls beside {sum(await uploads)} uploads of {UPLOAD_SECONDS} s"
            print(f"{beside}: result {median:.0f} ms after the word, at worst {worst:.0f}")
    print(f"late by at most {late:.0f} ms   target {TARGET_MILLISECONDS}")
    return late <= TARGET_MILLISECONDS and not server.errors()


if __name__ == "__main__":
    main(measure)
