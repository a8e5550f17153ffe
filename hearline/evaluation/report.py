"""An evaluation as one HTML page that needs no other file and no network."""

import datetime
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import hearline
from hearline.evaluation import plots
from hearline.evaluation.conditions import Condition
from hearline.evaluation.findings import Findings
from hearline.evaluation.markup import Markup, counted, joined, note, pair, section, table, tag
from hearline.evaluation.report_sweeps import sweep_sections
from hearline.evaluation.scoring import Interval, Outcome, Scores, score, shares_at, words_of
from hearline.evaluation.table import decimal, percent, span

MAX_LISTED = 200
"""Of mistakes, and of rows left out."""
_FEW_CLIPS = 100
_STYLE = Path(__file__).with_name("report.css")
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def _with_interval(share: float | None, interval: Interval | None) -> Markup:
    return joined([percent(share), tag("small", span(interval) if interval else "")])


def _error_name(outcomes: Sequence[Outcome]) -> str:
    by_text = {bool(words_of(each.row.text)) for each in outcomes if each.in_grammar}
    if len(by_text) > 1:
        return "Word or meaning error"
    return "Meaning error" if by_text == {False} else "Word error"


def _channel(condition: Condition, noise: str) -> str:
    parts = [f"through {condition.codec}" if condition.codec else "as recorded"]
    if (line := condition.line).level is not None:
        parts.append(f"at {line.level:g} dBFS")
    if line.talker is not None:
        parts.append(f"another talker {line.talker:g} dB down")
    if line.echo is not None:
        parts.append(f"a prompt's echo at {line.echo:g} dBFS")
    parts += ["heard as calls"] * line.live + ["against digits of the wrong length"] * line.wrong_length
    if condition.loss:
        parts.append(f"{condition.loss * 100:g}% of packets lost in bursts of {condition.burst:g}")
    if condition.redundancy:
        parts.append(f"redundancy {condition.redundancy}")
    if condition.snr is not None:
        parts.append(f"noise at {condition.snr:g} dB ({noise})")
    return ", ".join(parts)


def _callers(outcomes: Sequence[Outcome], threshold: float) -> Markup:
    understood, rejected, misunderstood, _ = shares_at(outcomes, threshold)
    if understood is None:
        return tag("p", "No recording is labelled as inside the grammar.", class_="lead")
    parts = {
        "good": (understood, "understood"),
        "again": (rejected or 0, "rejected, so the caller is asked again"),
        "bad": (misunderstood or 0, "accepted with a mistake"),
    }
    bar = (tag("span", class_=kind, style=f"width:{share:.2%}") for kind, (share, _) in parts.items())
    key = (
        tag("li", tag("b", percent(share)), f" {what}", class_=kind) for kind, (share, what) in parts.items()
    )
    lead = (
        tag("b", percent(understood)),
        " of the answers that the grammar covers are understood at the first try.",
    )
    return joined(
        [tag("p", *lead, class_="lead"), tag("div", *bar, class_="bar"), tag("ul", *key, class_="key")]
    )


def _summary(findings: Findings, outcomes: Sequence[Outcome], scores: Scores) -> Markup:
    def card(name: str, share: float | None, interval: Interval | None, meaning: str) -> Markup:
        doubt = f"95% interval: {span(interval)}" if interval else "no clips to measure it on"
        return tag(
            "div", tag("h3", name), tag("strong", percent(share)), tag("small", doubt), tag("p", meaning)
        )

    at = f"at a threshold of {scores.threshold:g}"
    cards = (
        card(
            _error_name(outcomes),
            scores.error,
            scores.error_interval,
            "Wrong, missing or added, with rejection off.",
        ),
        card(
            "Sentence error",
            scores.sentence_error,
            scores.sentence_error_interval,
            "Answers with any mistake, with rejection off.",
        ),
        card(
            "False rejects",
            scores.false_rejects,
            scores.false_rejects_interval,
            f"Answers inside the grammar, rejected {at}.",
        ),
        card(
            "False accepts",
            scores.false_accepts,
            scores.false_accepts_interval,
            f"Sounds outside the grammar, accepted {at}.",
        ),
    )
    cautions = []
    if len(outcomes) < _FEW_CLIPS:
        cautions.append(f"With only {counted(len(outcomes), 'recording')}, these figures are rough.")
    if foreign := [row for each in findings.sets for row in each.foreign]:
        cautions.append(
            f"The grammar cannot match the text of {counted(len(foreign), 'recording')}, such as "
            f"{foreign[0].text!r}. Those count as errors: extend the grammar, spell them as it does, or "
            "label them <none>."
        )
    if findings.problems:
        cautions.append(
            f"Something was left out: see the {counted(len(findings.problems), 'problem')} listed below."
        )
    return section(
        "Summary",
        _callers(outcomes, scores.threshold),
        tag("div", *cards, class_="cards"),
        *(tag("p", each, class_="caution") for each in cautions),
    )


def _sets(findings: Findings, scored: Sequence[Scores]) -> Markup:
    headings = (
        "Set",
        "Clips",
        "Error",
        "Sentence error",
        "False rejects",
        "False accepts",
        "Calibration error",
        "Suggested threshold",
    )
    rows = (
        (
            each.name,
            f"{scores.clips:,}",
            _with_interval(scores.error, scores.error_interval),
            _with_interval(scores.sentence_error, scores.sentence_error_interval),
            _with_interval(scores.false_rejects, scores.false_rejects_interval),
            _with_interval(scores.false_accepts, scores.false_accepts_interval),
            decimal(scores.calibration_error, 3),
            decimal(scores.suggested_threshold, 2),
        )
        for each, scores in zip(findings.sets, scored, strict=True)
    )
    return section("By set", table(headings, rows), note("Under each rate is its 95% interval."))


def _threshold(outcomes: Sequence[Outcome], scores: Scores) -> Markup:
    suggested = scores.suggested_threshold
    if suggested is None or scores.calibration_error is None:
        return section(
            "Threshold and calibration", note("No recording gave a result, so there is no confidence.")
        )
    thresholds = {f"In use, {scores.threshold:g}": scores.threshold, f"Suggested, {suggested:g}": suggested}
    rows = ((name, *map(percent, shares_at(outcomes, value))) for name, value in thresholds.items())
    advice = (
        "It makes the fewest wrong decisions on these recordings: right answers rejected, plus wrong ones "
        "accepted. Raise it where a mistake is costly, and lower it where the dialogue confirms its answers."
    )
    if not scores.outside_clips:
        advice += " No recording is labelled <none>, so it may be too low for coughs, noise and stray talk."
    threshold = (
        tag("h3", f"Suggested threshold: {suggested:g}"),
        Markup(plots.threshold_plot(outcomes, suggested)),
        note(advice),
    )
    calibration = (
        tag("h3", f"Calibration error: {scores.calibration_error:.3f}"),
        Markup(plots.calibration_plot(scores.calibration)),
        note(
            "Of the results with a confidence near 0.8, about 80% should be right. The calibration error is "
            "the mean gap, in ten bins. Points above the line are right more often than they claim."
        ),
    )
    return section(
        "Threshold and calibration",
        pair(joined(threshold), joined(calibration)),
        table(("Threshold", "Understood", "False rejects", "Misunderstood", "False accepts"), rows),
    )


def _said(text: str, meaning: Any) -> str:
    if text or meaning is None:
        return text
    return meaning if isinstance(meaning, str) else json.dumps(meaning, ensure_ascii=False)


def _or_nothing(text: str) -> str:
    return text or tag("i", "nothing")


def _mistakes(findings: Findings, scored: Sequence[Scores]) -> Markup:
    confusions = [
        tag(
            "div",
            tag("h3", each.name) if len(scored) > 1 else "",
            table(
                ("Said", "Heard", "Times"),
                ((_or_nothing(a), _or_nothing(b), str(n)) for a, b, n in scores.confusions),
                2,
            ),
        )
        for each, scores in zip(findings.sets, scored, strict=True)
        if scores.confusions
    ]
    wrong = [
        (each.name, outcome)
        for each in findings.sets
        for outcome in each.run.outcomes
        if not outcome.is_right and (outcome.in_grammar or outcome.confidence >= findings.threshold)
    ]
    wrong.sort(key=lambda each: -each[1].confidence)
    rows = (
        (
            f"{name}: {each.row.audio.name}" if len(scored) > 1 else each.row.audio.name,
            _said(each.row.text, each.row.meaning),
            _or_nothing(each.text if each.row.text else _said("", each.meaning)),
            decimal(each.confidence if each.confidence >= 0 else None, 2),
        )
        for name, each in wrong[:MAX_LISTED]
    )
    shown = f"The {MAX_LISTED} most confident of " if len(wrong) > MAX_LISTED else "The "
    listed = tag(
        "details",
        tag("summary", f"{shown}{counted(len(wrong), 'recording')} with a mistake"),
        note("The most confident come first. Listen to those: some may be wrong labels."),
        table(("Recording", "Said", "Heard", "Confidence"), rows, 3),
    )
    found = (
        tag("div", *confusions, class_="tiles") if confusions else note("No word or meaning was confused.")
    )
    return section("Commonest confusions", found, listed if wrong else "")


def _problems(problems: Sequence[str]) -> Markup:
    more = [f"and {len(problems) - MAX_LISTED:,} more"] if len(problems) > MAX_LISTED else []
    return section("Left out", tag("ul", *(tag("li", each) for each in [*problems[:MAX_LISTED], *more])))


def _setting(findings: Findings) -> Markup:
    condition, methods = findings.condition, findings.condition.methods
    facts = {
        "Audio": _channel(condition, findings.noise),
        "Grammars": ", ".join(dict.fromkeys(grammar for each in findings.sets for grammar in each.grammars)),
        "Model": findings.model,
        "Settings": f"threshold {findings.threshold:g}, features {condition.features}, "
        f"route {methods.route}, concealment {methods.concealment}, suppression {methods.suppression}, "
        f"seed {condition.seed}",
        "Method": "Each recording is one utterance, heard by the pipeline that answers calls. One that is "
        "labelled by meaning alone counts as one word, which is wrong if any labelled slot is. The error's "
        "interval comes from resampling recordings, and the others are Wilson's.",
    }
    return section(
        "How this was measured", tag("dl", *(joined([tag("dt", a), tag("dd", b)]) for a, b in facts.items()))
    )


def render_report(findings: Findings) -> str:
    whole = findings.together
    scores = score(whole.outcomes, findings.threshold)
    scored = [score(each.run.outcomes, findings.threshold) for each in findings.sets]
    names = ", ".join(each.name for each in findings.sets)
    seconds = whole.audio_seconds
    length = f"{seconds / 60:,.0f} minutes" if seconds >= 120 else f"{seconds:.0f} seconds"
    extent = f"{counted(scores.clips, 'recording')}, {length}, {_channel(findings.condition, findings.noise)}"
    head = (
        Markup(f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
        Markup('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        tag("title", f"Recognition accuracy: {names}"),
        tag("style", Markup(_STYLE.read_text(encoding="utf-8"))),
    )
    header = (
        tag("p", f"Hearline {hearline.__version__} · {datetime.date.today().isoformat()}", class_="origin"),
        tag("h1", "Recognition accuracy"),
        tag("p", f"{names} · {extent}"),
    )
    sections = (
        _summary(findings, whole.outcomes, scores),
        _sets(findings, scored) if len(scored) > 1 else "",
        _threshold(whole.outcomes, scores),
        _mistakes(findings, scored),
        *sweep_sections(findings),
        _problems(findings.problems) if findings.problems else "",
        _setting(findings),
    )
    body = tag("body", tag("header", *header), tag("main", *sections))
    return f"<!doctype html>\n{tag('html', tag('head', *head), body, lang='en')}\n"
