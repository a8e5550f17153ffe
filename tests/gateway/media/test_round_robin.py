from dataclasses import dataclass

from hearline.gateway.media.round_robin import RoundRobin


@dataclass(eq=False)
class Call:
    queued: float = 0.5


def test_the_earliest_deadlines_are_taken_until_the_audio_is_enough():
    round_robin, (late, soon, middle, gone) = RoundRobin(), (Call() for _ in range(4))
    for call, deadline in ((late, 1), (soon, 2), (middle, 3), (gone, 0), (late, 4)):
        round_robin.add(call, deadline)
    round_robin.remove(gone)
    assert round_robin.take(0) == []
    assert round_robin.take(0.6) == [soon, middle]
    assert (len(round_robin), late in round_robin, soon in round_robin) == (1, True, False)
    assert round_robin.take(9) == [late]
    assert not round_robin
