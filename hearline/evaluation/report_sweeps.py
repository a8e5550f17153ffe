"""The part of the report that tells what codecs, lost packets and noise would cost."""

from hearline.codecs import CODECS
from hearline.evaluation import plots
from hearline.evaluation.findings import Findings
from hearline.evaluation.markup import Markup, counted, joined, note, pair, section, table, tag
from hearline.evaluation.scoring import score
from hearline.evaluation.sweeps import Sweep
from hearline.evaluation.table import percent

_SECTIONS = {
    "codecs": (
        "Codecs",
        "From here on the recordings go through a simulated call. Each figure is the error on {clips} with "
        "rejection off, and is uncertain by {margin:.1f} points or more. Bold marks the settings in use. "
        "A codec is either decoded to audio, or transcoded: read straight from its bitstream, by one of "
        "several routes. A DSR client sends features and no audio.{missing}",
    ),
    "loss-decoded": (
        "Packet loss",
        "A remedy (--concealment) stands in for what was lost; “codec” is the codec's own. Every remedy "
        "meets the same losses.",
    ),
    "protection": (
        "Redundancy and interleaving",
        "With redundancy each packet repeats so many earlier payloads (RFC 2198), which costs bandwidth. "
        "Interleaving spreads a burst over short gaps, which costs delay. The sender must support them.",
    ),
    "noise": (
        "Background noise",
        "The noise is {noise}. Its level is set against the speech while that is active, so pauses do not "
        "count. At 0 dB the two are equally loud.",
    ),
}
"""By the key of the sweep that opens each."""


def _sweep(sweep: Sweep, findings: Findings) -> tuple[Markup, Markup]:
    """Its plot, and its figures."""
    errors = sweep.errors(findings.swept)
    rows = (
        (
            name,
            *(
                tag("b", percent(each)) if (name, at) in sweep.usual else percent(each)
                for at, each in enumerate(row)
            ),
        )
        for name, row in errors.items()
    )
    plot = joined([tag("h3", sweep.title), Markup(plots.sweep_plot(sweep, errors))])
    return plot, table((sweep.varies.capitalize(), *sweep.columns), rows)


def sweep_sections(findings: Findings) -> list[Markup]:
    sample = score(findings.swept[findings.sweeps[0].conditions[0]], 0) if findings.sweeps else None
    if sample is None or sample.error_interval is None:
        return []
    missing = ", ".join(name for name, codec in CODECS.items() if not codec.can_encode())
    facts = {
        "clips": counted(sample.clips, "recording"),
        "margin": (sample.error_interval[1] - sample.error_interval[0]) * 50,
        "missing": f" Not measured, for want of an encoder: {missing}." if missing else "",
        "noise": findings.noise,
    }
    sections: list[list[str]] = []
    for sweep in findings.sweeps:
        if sweep.key in _SECTIONS:
            title, explanation = _SECTIONS[sweep.key]
            sections.append([title, note(explanation.format(**facts))])
        sections[-1].append(pair(*_sweep(sweep, findings)))
    return [section(*each) for each in sections]
