from datetime import datetime
from zoneinfo import ZoneInfo

import httpx
import pytest

from tests.gateway.rig import PATIENCE
from tests.gateway.served import ServerProcess

# They are 26 hours apart, and so never have the same date.
EAST, WEST = "Pacific/Kiritimati", "Etc/GMT+12"
TAGS = "#ABNF 1.0; language en-US; root $a; $a = today {out = new Date().getTimezoneOffset()};"


@pytest.mark.parametrize("workers", ["1", "2"])
def test_builtins_and_tags_have_the_zone_of_the_setting_and_not_of_the_system(tmp_path, workers):
    def today():
        return datetime.now(ZoneInfo(EAST)).strftime("%Y%m%d")

    def meaning(grammar):
        url, asked = f"http://127.0.0.1:{server.gateway.http_port}/v1/parse", {"text": "today"}
        answer = httpx.post(url, json=asked | {"grammar": grammar}, trust_env=False, timeout=PATIENCE)
        return answer.json()["meaning"]

    with ServerProcess(tmp_path, "--workers", workers, "--time-zone", EAST, TZ=WEST) as server:
        before, heard = today(), meaning("builtin:grammar/date")
        assert heard in (before, today())
        assert meaning(TAGS) == -14 * 60
