"""The independent simulations of one channel, and their sums over successive blocks of time."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.checkpoint import require_sound, saved_array
from .channel_kernels import advance
from .channel_plan import Plan
from .channel_samples import STEPS, parts, sums_size
from .kernels import Particles
from .run import Run

# A block lasts at least these fractions of the time in the blocks kept so far, so that there are
# few, and of the time discarded, since a gas that drifted for long needs long blocks to show it.
KEPT_FRACTION, DISCARDED_FRACTION = 0.1, 0.25


class Ensemble:
    """All replicas of a run. Each MPI rank stores the particles of only those that it advances.

    Attributes
    ----------
    rounds : int
        How many each replica has completed under the present plan.
    blocks : ndarray
        The sums over each completed block of time, indexed [block, replica, sum]. A block lasts at
        least one settling time.
    """

    def __init__(self, plan: Plan, run: Run) -> None:
        self._run, self._count = run, run.replicas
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

        def one_round(index: int) -> Array:
            random = self._run.random(index, self.rounds)
            if index not in self._particles:
                self._particles[index] = plan.initial_particles(random)
            sums = np.zeros(sums_size(plan))
            sums[STEPS] = plan.round_steps
            _, loads, moments = parts(sums)
            random_state = random.integers(2**64, dtype=np.uint64)
            advance(self._particles[index], setup, plan.round_steps, random_state, moments, loads)
            return sums

        self._open_block += self._run.workers.map(one_round, self._count)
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
            "particles": np.array(self._run.team.map(self._particles.__getitem__, self._count)),
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Take the state from a checkpoint. Check it, because the kernels do not."""
        estimate = saved_array(saved, "estimate", np.float64, 4, None)
        x, rho, _, T = estimate
        require_sound(x.size and min(x[-1], rho.min(), T.min()) > 0, "estimate")
        plan, count = replace(self.plan, estimate=estimate), self._count
        time_step = saved_array(saved, "time_step", np.float64)  # the particles' unit of time
        require_sound(math.isclose(time_step, plan.time_step), "time_step")
        particles = saved_array(saved, "particles", np.float32, count, plan.particles, 4)
        positions = particles[..., 0]
        require_sound(positions.min() >= 0 and positions.max() <= plan.segments, "particles")
        rounds = int(saved_array(saved, "rounds", np.int64))
        blocks = saved_array(saved, "blocks", np.float64, None, count, sums_size(plan))
        require_sound(blocks.size and min(rounds, blocks[..., STEPS].min()) >= 0, "blocks")

        self.plan, self.rounds = plan, rounds
        self.blocks, self._open_block = blocks[:-1], blocks[-1].copy()
        self._particles = {i: particles[i].copy() for i in self._run.team.share(count)}
