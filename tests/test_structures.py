import gc

import numba
import numpy as np

from hearline.structures import ADDRESS, Structure, array_at, record_at

LAYOUT = np.dtype(
    [("is_set", np.bool_), ("rows", ADDRESS), ("next", ADDRESS), ("sum", np.float64)], align=True
)


@numba.njit(_nrt=False)
def add_up(address):
    own = record_at(address, LAYOUT)
    rows = array_at(record_at(own.next, LAYOUT).rows, (2, 3), np.float32)
    own.sum, own.is_set = rows[1, 0] + rows[0, 2], True


def test_a_kernel_reaches_what_only_a_structure_keeps_alive():
    first, second = Structure(LAYOUT), Structure(LAYOUT)
    second.point("rows", np.arange(6, dtype=np.float32) * 10)
    first.link("next", second)
    del second
    gc.collect()
    others = [np.full(6, -1, np.float32) for _ in range(20)]
    add_up(first.address)
    assert (first.fields.sum, first.fields.is_set, others[0][0]) == (50, True, -1)
