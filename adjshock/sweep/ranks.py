"""Bringing each MPI rank's outcomes to rank 0, as soon as they exist."""

import time
from collections.abc import Callable, Iterator
from itertools import chain

from ..support.team import Team
from .workers import Outcome

_TAG = 1976  # tells these messages from any of the user's own
_FINISHED = None  # a rank's last message


def gather(
    own: Iterator[Outcome | None], team: Team, record: Callable[[Iterator[Outcome | None]], None]
) -> None:
    """Let rank 0 ``record`` the outcomes of all ranks. A None among them only marks time."""
    if team.rank:
        try:
            for outcome in filter(None, own):
                team.comm.send(outcome, 0, _TAG)
        finally:
            team.comm.send(_FINISHED, 0, _TAG)
        return
    senders = team.size - 1

    def with_the_others(own: Iterator[Outcome | None]) -> Iterator[Outcome | None]:
        nonlocal senders
        for outcome in own:
            yield outcome
            while senders and team.comm.iprobe(tag=_TAG):
                message = team.comm.recv(tag=_TAG)
                senders -= message is _FINISHED
                yield message

    def idle() -> Iterator[None]:
        while senders:
            time.sleep(0.02)  # MPI's own wait would keep a core busy
            yield None

    try:
        record(with_the_others(chain(own, idle())))
    except Exception:
        for _ in with_the_others(idle()):  # or they would wait for ever to be heard
            pass
        raise
