"""Tables of conditions. Each varies two things and keeps the rest as they are in its `base`.

Codecs and methods come from their registries, so a new one is measured with no change here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from hearline.codecs import CODECS
from hearline.evaluation.conditions import Condition
from hearline.evaluation.scoring import Outcome, error_rate
from hearline.transcode.methods import Concealment, FeaturePath, Route, Suppression

CONCEALMENT_LOSSES = (0.0, 0.05, 0.1, 0.2)
PROTECTION_LOSSES = (0.0, 0.1, 0.2, 0.3)
REDUNDANCIES = (0, 1, 2, 3)
SNRS = (20.0, 10.0, 5.0, 0.0)
USUAL_BURST = 3.0
_PATHS: dict[FeaturePath, str] = {"decode": "decoded", "transcode": "transcoded"}

Errors = dict[str, list[float | None]]
"""For each row, the error in each column."""


@dataclass(frozen=True)
class Sweep:
    key: str
    title: str
    varies: str
    """What the rows are."""
    axis: str
    """What the columns are."""
    columns: tuple[str, ...]
    places: tuple[float, ...]
    """Of the columns along an axis; empty where they are only names."""
    rows: Mapping[str, Sequence[Condition | None]]
    """None where the row has no such column."""
    usual: frozenset[tuple[str, int]] = frozenset()
    """The row and column of the cells that have the base's own choice."""

    @property
    def conditions(self) -> list[Condition]:
        return [each for row in self.rows.values() for each in row if each]

    def errors(self, heard: Mapping[Condition, Sequence[Outcome]]) -> Errors:
        return {
            name: [error_rate(heard[each]) if each else None for each in row]
            for name, row in self.rows.items()
        }


def simulated_codecs() -> list[str]:
    """Those that this machine can encode, less any that is another's audio in a different packing."""
    return [name for name, codec in CODECS.items() if codec.can_encode() and not codec.same_as]


def codec_sweep(base: Condition) -> Sweep:
    rows: dict[str, list[Condition | None]] = {}
    usual = set()
    for name in simulated_codecs():
        coded = base.through(name)
        read = [
            replace(coded, features="transcode", methods=replace(base.methods, route=each)) for each in Route
        ]
        rows[name] = [replace(coded, features="decode")]
        rows[name] += [each if CODECS[name].parameter_reader else None for each in read]
        usual |= {
            (name, at) for at, each in enumerate(rows[name]) if each and each.canonical() == coded.canonical()
        }
    columns = ("decoded", *(f"transcoded, {route}" for route in Route))
    return Sweep(
        "codecs", "Error by codec and feature path", "codec", "path", columns, (), rows, frozenset(usual)
    )


def _lossy(base: Condition) -> Condition:
    """On a codec that has both paths and in bursts, unless the base says otherwise."""
    codec = base.codec or ("g729" if CODECS["g729"].can_encode() else "gsm")
    return replace(base, codec=codec, burst=base.burst if base.loss or base.burst > 1 else USUAL_BURST)


def _row_of(base: Condition, rows: Mapping[str, Condition], columns: int) -> frozenset[tuple[str, int]]:
    return frozenset((name, at) for name, row in rows.items() if row == base for at in range(columns))


def _against_loss(
    key: str,
    title: str,
    varies: str,
    losses: tuple[float, ...],
    rows: Mapping[str, Condition],
    base: Condition,
) -> Sweep:
    cells = {name: [replace(row, loss=loss) for loss in losses] for name, row in rows.items()}
    axis, columns = f"packets lost, in bursts of {base.burst:g}", tuple(f"{loss:.0%}" for loss in losses)
    return Sweep(key, title, varies, axis, columns, losses, cells, _row_of(base, rows, len(losses)))


def concealment_sweeps(base: Condition) -> list[Sweep]:
    """One for each feature path of the codec."""
    base = _lossy(base)
    sweeps = []
    for path, label in _PATHS.items():
        on_path = replace(base, features=path)
        if on_path.canonical().features == path:
            rows = {
                str(each): replace(on_path, methods=replace(base.methods, concealment=each))
                for each in Concealment
            }
            title = f"Error against loss for each concealment method: {base.codec}, {label}"
            chosen = replace(base, features=base.canonical().features)
            sweeps.append(
                _against_loss(f"loss-{label}", title, "concealment method", CONCEALMENT_LOSSES, rows, chosen)
            )
    return sweeps


def protection_sweep(base: Condition) -> Sweep:
    """What the sender can do against loss: repeat its payloads, or interleave its features."""
    base = _lossy(base)
    rows = {
        f"{base.codec}, redundancy {copies}" if copies else f"{base.codec}": replace(base, redundancy=copies)
        for copies in REDUNDANCIES
    }
    distributed = (name for name in simulated_codecs() if CODECS[name].spectrum_reader)
    rows |= {name: replace(base.through(name), redundancy=0) for name in distributed}
    title = "Error against loss, with redundancy or interleaving"
    return _against_loss("protection", title, "sender", PROTECTION_LOSSES, rows, base)


def noise_sweep(base: Condition) -> Sweep:
    rows = {str(each): replace(base, methods=replace(base.methods, suppression=each)) for each in Suppression}
    cells = {name: [replace(row, snr=snr) for snr in (None, *SNRS)] for name, row in rows.items()}
    columns = ("none added", *(f"{snr:g} dB" for snr in SNRS))
    places = (-SNRS[0] - 10, *(-snr for snr in SNRS))
    title, axis = "Error against SNR for each noise suppression", "signal-to-noise ratio"
    return Sweep(
        "noise", title, "suppression", axis, columns, places, cells, _row_of(base, rows, len(columns))
    )


def all_sweeps(base: Condition) -> list[Sweep]:
    """Of the first pass: they compare its front end's choices, and the second would take hours over them."""
    base = replace(base, second_pass="off")
    return [codec_sweep(base), *concealment_sweeps(base), protection_sweep(base), noise_sweep(base)]
