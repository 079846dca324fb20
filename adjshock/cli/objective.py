"""From options to an objective."""

from argparse import Namespace

from ..calibration.apriori import AprioriObjective
from ..calibration.loss import Loss
from ..calibration.objective import Objective
from ..closures.base import Closure
from ..closures.moment import MomentClosure
from ..closures.neural import NeuralClosure
from ..io.stored.bundled import flow_names
from ..io.stored.closures import load_closure
from ..support.errors import InputError
from ..support.team import Team
from .common import given, grid_from
from .targets import READING, read_targets
from .tubes import TUBE_OPTIONS

TRAINING = (2.0, 5.0, 8.0)


def objective_from(arguments: Namespace, team: Team) -> Loss:
    """Read the targets and the closure on one rank, and build the objective on all."""
    files, flows, machs = arguments.files, arguments.flows, arguments.mach
    if given(arguments, *READING, *TUBE_OPTIONS, "timestep") and not (
        files or getattr(arguments, "validate", ())
    ):
        raise InputError(
            "--columns, --units, --normalised and a tube describe files; give a FILE, or name "
            "bundled histories with --flows"
        )
    closure, grid = team.on_root(lambda: _closure(arguments)), grid_from(arguments)
    machs = machs if files or flows or machs else list(TRAINING)
    targets = read_targets(arguments, files, machs, flows, team)
    free = "all" if arguments.free == ["all"] else arguments.free
    in_time = given(arguments, "cells", "accuracy")
    if not arguments.a_priori:
        options = (_weights(arguments, len(targets)), grid, arguments.scheme, arguments.scale)
        more = in_time | given(arguments, "linear_solver")
        return Objective(targets, closure, free, *options, **more, comm=team.comm)
    if grid or in_time or (arguments.scheme, arguments.scale) != ("central", "jump"):
        raise InputError(
            "--a-priori solves no flow; leave out --grid, --cells, --scheme and --scale"
        )
    return AprioriObjective(targets, closure, free, arguments.weights, comm=team.comm)


def _weights(arguments: Namespace, targets: int) -> list[float] | None:
    """Return a weight for each target, where a set of flows may have been given one for all."""
    weights, sizes = arguments.weights, [len(flow_names(name)) for name in arguments.flows]
    repeats = [1] * (targets - sum(sizes)) + sizes
    if weights and len(weights) == len(repeats):
        return [
            weight for weight, count in zip(weights, repeats, strict=True) for _ in range(count)
        ]
    return weights


def _closure(arguments: Namespace) -> Closure:
    shape = given(arguments, "seed", "width", "depth")
    if arguments.closure == "neural":
        return NeuralClosure(**shape)
    if arguments.closure == "moments":
        if "depth" in shape:
            raise InputError("a moment closure has one hidden layer; leave out --depth")
        return MomentClosure(**shape)
    if shape:
        raise InputError(
            f"--{next(iter(shape))} shapes a new network; add --closure neural or moments"
        )
    return load_closure(arguments.closure)
