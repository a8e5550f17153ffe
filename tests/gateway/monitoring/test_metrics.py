import re
from pathlib import Path

from hearline.gateway.monitoring.metrics import Exposition, Metrics
from hearline.gateway.rtp.receiver import Statistics
from hearline.mrcp.speechrecog.actions import Report
from tests.gateway.rig import control_line, eventually, utterance
from tests.gateway.served import http_get, metrics

ROOT = Path(__file__).parents[3]


def test_calls_causes_loss_and_the_cache_are_counted(rig):
    before, call = metrics(rig), rig.call()
    call.recognize()
    sent = utterance().sent
    call.play(sent[:10] + sent[12:])
    assert call.heard() == "yes"
    call.recognize(headers={"No-Input-Timeout": "1"})
    assert call.heard() == "002 no-input-timeout"
    assert rig.dial().offer(control_line(), call.audio_line("97")).status == 488
    assert metrics(rig)["hearline_calls_active 1"] == 1
    assert call.request("BYE").status == 200
    eventually(rig.is_empty)

    after = metrics(rig)
    gains = {
        "calls_answered_total": 1,
        "calls_refused_total 488": 1,
        "calls_ended_total bye": 1,
        "recognitions_total success RECOGNIZE": 1,
        "recognitions_total no-input-timeout RECOGNIZE": 1,
        "rtp_packets_total": len(sent) - 2,
        "rtp_packets_lost_total": 2,
        "result_delay_seconds_count": 1,
    }
    assert {name: after[f"hearline_{name}"] - before.get(f"hearline_{name}", 0) for name in gains} == gains
    assert after["hearline_grammar_cache_hits_total"] > before["hearline_grammar_cache_hits_total"]
    assert after["hearline_grammar_cache_entries 1"] >= 1
    assert 0 <= after["hearline_cpu_headroom_ratio 1"] <= 1
    assert after["process_cpu_seconds_total"] > 0


def test_a_delay_falls_in_the_first_bucket_that_holds_it():
    counted = Metrics()
    for delay in (0.1, 0.101, 60):
        counted.report(Report("RECOGNIZE", 1, None), Statistics(), delay)
    text = Exposition(counted.counts, {}, 0, 0, 0, 0).text().decode()
    buckets = dict(re.findall(r'le="(.*)"} (\S+)', text))
    assert [float(buckets[bound]) for bound in ("0.075", "0.1", "0.15", "2.5", "+Inf")] == [0, 1, 2, 2, 3]
    assert "hearline_result_delay_seconds_sum 60.201" in text


def test_metrics_need_the_token_and_health_does_not(serve):
    rig = serve(http={"token": "hush"})
    assert [http_get(rig, path).status_code for path in ("/metrics", "/healthz")] == [401, 200]


def test_the_manual_lists_the_metrics_that_there_are(rig):
    served = set(re.findall(r"# TYPE (\S+)", http_get(rig, "/metrics").text))
    manual = (ROOT / "docs/operating.md").read_text()
    assert set(re.findall(r"`((?:hearline|process)_\w+)`", manual)) == served
