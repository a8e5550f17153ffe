"""The training loop, with its checkpoints."""

import time
from pathlib import Path

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy
from torch.utils.data import DataLoader

from hearline.progress import note, track
from hearline.recognizer.topology import LEFT_COLUMN, ONSET_COLUMN, RIGHT_COLUMN
from hearline.training.batches import BATCH_SECONDS, IGNORED, Batch, Batches
from hearline.training.machine import reduced_precision
from hearline.training.network import Network

_PEAK_RATE = 2.5e-3
_WARM_UP_STEPS = 100
_STEADY_SHARE = 0.3
_CONTEXT_WEIGHT = 0.4
_CHECKPOINT_SECONDS = 120
_HELD_OUT_BATCHES = 6


def _rate(step: int, steps: int) -> float:
    return _PEAK_RATE * min(1.0, (step + 1) / _WARM_UP_STEPS, (1 - step / steps) / (1 - _STEADY_SHARE))


def _losses(network: Network, batch: Batch) -> tuple[Tensor, Tensor]:
    """The states' cross-entropy, and that of the other heads."""
    stacked, states, left, right, speech_ahead = map(torch.as_tensor, batch)
    with reduced_precision():
        logits = network(stacked)
    of_states, of_left, of_right, of_onset = logits.tensor_split([LEFT_COLUMN, RIGHT_COLUMN, ONSET_COLUMN], 1)
    others = (
        cross_entropy(of_left, left, ignore_index=IGNORED)
        + cross_entropy(of_right, right, ignore_index=IGNORED)
        + binary_cross_entropy_with_logits(of_onset[:, 0], speech_ahead)
    )
    return cross_entropy(of_states, states, ignore_index=IGNORED), others


def _optimizers(network: Network) -> list[torch.optim.Optimizer]:
    hidden = [weights for weights in network.blocks.parameters() if weights.ndim == 2]
    rest = [weights for weights in network.parameters() if all(weights is not other for other in hidden)]
    return [
        torch.optim.Muon(hidden, weight_decay=0.06, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0.01, fused=True),
    ]


def train_network(batches: Batches, held_out: Batches | None, hours: float, checkpoint: Path) -> Network:
    """Trains until the network has heard `hours` in all, going on from the checkpoint if there is one."""
    torch.manual_seed(0)
    sample = torch.from_numpy(batches[0].stacked)
    network = Network(sample.shape[-1])
    network.fit_input_range(sample[:, 0])
    optimizers = _optimizers(network)
    done, steps = 0, max(round(hours * 3600 / BATCH_SECONDS), 1)
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        network.load_state_dict(saved["network"])
        for optimizer, state in zip(optimizers, saved["optimizers"], strict=True):
            optimizer.load_state_dict(state)
        done = saved["step"]
        note(f"resuming at step {done} of {steps}")
    strangers = [held_out[number] for number in range(_HELD_OUT_BATCHES)] if held_out else []
    numbers = range(done, steps)
    loader = DataLoader(batches, batch_size=None, sampler=numbers, num_workers=1, prefetch_factor=8)
    recent, saved_at = [], time.monotonic()
    for step, batch in track(zip(numbers, loader, strict=True), "Training", len(numbers)):
        of_states, of_others = _losses(network, batch)
        torch.autograd.backward(of_states + _CONTEXT_WEIGHT * of_others)
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = _rate(step, steps)
            optimizer.step()
            optimizer.zero_grad()
        recent.append(of_states.item())
        if step + 1 == steps or time.monotonic() - saved_at > _CHECKPOINT_SECONDS:
            states = [optimizer.state_dict() for optimizer in optimizers]
            partial = checkpoint.with_suffix(".part")
            torch.save({"step": step + 1, "network": network.state_dict(), "optimizers": states}, partial)
            partial.replace(checkpoint)
            with torch.no_grad():
                unseen = [_losses(network, each)[0].item() for each in strangers]
            held_out_text = f", held-out speakers {sum(unseen) / len(unseen):.3f}" if unseen else ""
            note(f"step {step + 1}: loss {sum(recent) / len(recent):.3f}{held_out_text}")
            recent, saved_at = [], time.monotonic()
    return network
