"""The independent simulations of one channel, and their sums over successive blocks of time."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.errors import InputError
from .channel_kernels import advance
from .channel_plan import Plan
from .channel_samples import STEPS, parts, sums_size
from .kernels import Particles
from .workers import Workers

# A block lasts at least these fractions of the time in the blocks kept so far, so that there are
# few, and of the time discarded, since a gas that drifted for long needs long blocks to show it.
KEPT_FRACTION, DISCARDED_FRACTION = 0.1, 0.25


class Ensemble:
    """All replicas of a run. Each MPI rank stores the particles of only those that it advances.

    Random numbers derive from the seed, the replica's index and the round's number. So the result
    does not depend on which thread or rank runs a replica, or on any interruption.

    Attributes
    ----------
    rounds : int
        How many each replica has completed under the present plan.
    blocks : ndarray
        The sums over each completed block of time, indexed [block, replica, sum]. A block lasts at
        least one settling time.
    """

    def __init__(self, plan: Plan, seed: int, count: int, workers: Workers) -> None:
        self._seed, self._count, self._workers = seed, count, workers
        self.restart(plan)

    def restart(self, plan: Plan) -> None:
        """Discard the particles and all sums, and go on with another plan."""
        self.plan, self.rounds = plan, 0
        self._particles: dict[int, Particles] = {}
        self._open_block = np.zeros((self._count, sums_size(plan)))
        self.blocks = np.zeros((0, *self._open_block.shape))

    def run_round(self) -> bool:
        """Advance every replica by one round, and tell whether that completed a block."""
        plan, setup = self.plan, self.plan.setup

        def run(index: int) -> Array:
            random = np.random.default_rng([index, self.rounds, self._seed])
            if index not in self._particles:
                self._particles[index] = plan.initial_particles(random)
            sums = np.zeros(sums_size(plan))
            sums[STEPS] = plan.round_steps
            _, loads, moments = parts(sums)
            random_state = random.integers(2**64, dtype=np.uint64)
            advance(self._particles[index], setup, plan.round_steps, random_state, moments, loads)
            return sums

        self._open_block += self._workers.map(run, self._count)
        self.rounds += 1
        kept, open_steps = self.blocks[:, 0, STEPS].sum(), self._open_block[0, STEPS]
        discarded = self.rounds * plan.round_steps - kept - open_steps
        settling = plan.settling_rounds * plan.round_steps
        if open_steps < max(settling, KEPT_FRACTION * kept, DISCARDED_FRACTION * discarded):
            return False
        self.blocks = np.concatenate((self.blocks, [self._open_block]))
        self._open_block[:] = 0
        return True

    def arrays(self) -> dict[str, ArrayLike]:
        """Return the whole state, for a checkpoint."""
        return {
            "rounds": self.rounds,
            "estimate": self.plan.estimate,
            "time_step": self.plan.time_step,
            "blocks": np.concatenate((self.blocks, [self._open_block])),
            "particles": np.array(self._workers.team.map(self._particles.__getitem__, self._count)),
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Take the state from a checkpoint. Check it, because the kernels do not."""
        names = ("rounds", "time_step", "estimate", "blocks", "particles")
        arrays = [np.asarray(saved.get(name)) for name in names]
        rounds, time_step, estimate, blocks, particles = arrays
        plan = replace(self.plan, estimate=estimate)
        layout = [(array.dtype.kind, array.ndim) for array in arrays]
        is_sound = (
            layout == [("i", 0), ("f", 0), ("f", 2), ("f", 3), ("f", 3)]
            and all(array.size and np.isfinite(array).all() for array in arrays)
            and estimate.shape[0] == 4
            and estimate[0, -1] > 0
            and estimate[[1, 3]].min() > 0
            and math.isclose(time_step, plan.time_step)  # the particles' unit of time
            and particles.dtype == np.float32
            and particles.shape == (self._count, plan.particles, 4)
            and 0 <= particles[..., 0].min() <= particles[..., 0].max() <= plan.segments
            and blocks.shape[1:] == (self._count, sums_size(plan))
            and min(rounds, blocks[..., STEPS].min()) >= 0
        )
        if not is_sound:
            raise InputError("the checkpoint's particles or sums are damaged; delete the file")
        self.plan, self.rounds = plan, int(rounds)
        self.blocks, self._open_block = blocks[:-1], blocks[-1].copy()
        team = self._workers.team
        self._particles = {i: particles[i].copy() for i in range(team.rank, self._count, team.size)}
