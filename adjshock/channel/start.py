"""Reaching a channel's solution with no guess from the user."""

from contextlib import suppress

import numpy as np

from ..closures.power_law import NavierStokes
from ..equations2d.models import Model, model_for
from ..equations2d.variables import LOG_RHO, LOG_THETA
from ..numerics.newton import newton
from ..support.arrays import Array
from ..support.errors import SolveError
from .grid import nodes
from .problem import Channel
from .solution import ChannelSolution
from .system import WALLS, ChannelSystem

ROUGH_CELLS = 16
SMALLEST_STEP = 1e-4  # of the strength, in the continuation from equilibrium


def rough_solution(channel: Channel) -> ChannelSolution:
    """Solve Navier-Stokes on a coarse grid, to shape the real grid and to start from."""
    positions = nodes(ROUGH_CELLS, np.full(2, channel.knudsen))
    model = model_for(NavierStokes(), channel.gas)
    return converge(ChannelSystem(channel, positions, model.unknowns, "splu"), model, None)


def system_like(
    rough: ChannelSolution, cells: int, model: Model, linear_solver: str
) -> ChannelSystem:
    """Return the system on so many cells, clustered by the mean free paths at ``rough``'s walls."""
    channel, at_walls = rough.system.channel, rough.root.state[WALLS]
    heating = (channel.gas.viscosity_exponent - 0.5) * at_walls[:, LOG_THETA]
    paths = channel.knudsen * np.exp(heating - at_walls[:, LOG_RHO])
    return ChannelSystem(channel, nodes(cells, paths), model.unknowns, linear_solver)


@np.errstate(all="ignore")  # trial states may overflow, and Newton's method refuses those
def converge(system: ChannelSystem, model: Model, near: ChannelSolution | None) -> ChannelSolution:
    """Solve from a nearby solution or a linear guess, and failing that by continuation."""
    factors = None
    if near is None:
        state = system.linear_state()
    elif near.system is system:
        state, factors = near.root.state, near.root.factors
    else:
        state = system.state_from(near.system, near.root.state)
    with suppress(SolveError):
        return ChannelSolution(system, model, newton(system, model, state, factors))
    state = _continued(system, model)
    return ChannelSolution(system, model, newton(system, model, state))


def _continued(system: ChannelSystem, model: Model) -> Array:
    """Follow the solution from equilibrium, as what drives the flow grows to full strength."""
    channel, positions = system.channel, system.positions
    state = system.state_from(system, np.zeros((positions.size, system.size)))
    strength, step, trend = 0.0, 0.125, np.zeros_like(state)
    while strength < 1:
        step = min(step, 1 - strength)
        weaker = ChannelSystem(
            channel, positions, system.unknowns, system.linear_solver, strength + step
        )
        try:
            found = newton(weaker, model, state + step * trend).state
        except SolveError:
            step /= 4
            if step < SMALLEST_STEP * max(strength, SMALLEST_STEP):
                raise SolveError(
                    f"this closure has no steady {channel.summary}: on {positions.size - 1} cells "
                    f"its solution ends at {strength:.1%} of the way from equilibrium; use a wider "
                    "or denser channel, a milder flow or another closure, or run_channel_dsmc"
                ) from None
        else:
            state, trend = found, (found - state) / step
            strength, step = strength + step, 2 * step
    return state
