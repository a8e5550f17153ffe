from dataclasses import dataclass

from hearline.gateway.media.round_robin import Rota


@dataclass(eq=False)
class Call:
    queued: float = 0.5


def test_the_earliest_deadlines_are_taken_until_the_audio_is_enough():
    rota, (late, soon, middle, gone) = Rota(), (Call() for _ in range(4))
    for call, deadline in ((late, 1), (soon, 2), (middle, 3), (gone, 0), (late, 4)):
        rota.add(call, deadline)
    rota.remove(gone)
    assert rota.take(0) == []
    assert rota.take(0.6) == [soon, middle]
    assert (len(rota), late in rota, soon in rota) == (1, True, False)
    assert rota.take(9) == [late]
    assert not rota
