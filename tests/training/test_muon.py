import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")

from hearline.training.muon import Muon  # noqa: E402


@pytest.mark.parametrize("shape", [(16, 48), (16, 16)])
def test_steps_match_pytorchs_own_muon(shape):
    torch.manual_seed(0)
    start = torch.randn(shape)
    ours, theirs = (start.clone().requires_grad_() for _ in range(2))
    optimizers = (
        Muon([ours], weight_decay=0.5),
        torch.optim.Muon([theirs], weight_decay=0.5, adjust_lr_fn="match_rms_adamw"),
    )
    for _ in range(5):
        gradient = torch.randn(shape)
        ours.grad, theirs.grad = gradient.clone(), gradient.clone()
        for optimizer in optimizers:
            optimizer.step()

    assert (ours - theirs).norm() < 0.05 * (theirs - start).norm()
