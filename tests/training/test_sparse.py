import pytest

torch = pytest.importorskip("torch", reason="needs the train extra")


@pytest.mark.parametrize(
    ("frames", "reach", "bias"),
    [(5, (1, 1), 0), (258, (1, 1), -0.5), (700, (9, 0), -0.3), (300, (3, 1), 9), (300, (2, 0), -9)],
)
def test_a_block_that_skips_idle_units_has_the_dense_one_s_values_and_gradients(frames, reach, bias):
    from hearline.training.network import WIDTH, Block

    torch.manual_seed(frames)
    block, values = Block(*reach), torch.randn(frames, WIDTH, requires_grad=True)
    block.taps.bias.data += bias
    dense = values[reach[0] : frames - reach[1]] + block.mix(block.hidden(values))
    sparse, pull = block(values), torch.randn_like(dense)
    found, expected = (
        [each, *torch.autograd.grad(each, [values, *block.parameters()], pull)] for each in (sparse, dense)
    )
    torch.testing.assert_close(found, expected, rtol=1e-3, atol=1e-3)
