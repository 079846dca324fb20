"""The flags that describe what to fit, and the objective that they give."""

from argparse import ArgumentParser, Namespace

from ..body.field import FlowField
from ..body.surface import Surface
from ..calibration.loss import Loss
from ..calibration.objective import Objective
from ..channel.profile import ChannelProfile
from ..closures.base import Closure
from ..closures.moment import MomentClosure
from ..closures.neural import NeuralClosure
from ..closures.tensor import TensorMomentClosure
from ..io.stored.bundled import flow_names
from ..io.stored.closures import load_closure
from ..paper.study.apriori import AprioriObjective
from ..support.errors import InputError
from ..support.team import Team
from . import flags
from .channels import require_walls
from .common import given, grid_from
from .flags import CLOSURES, numbers, words
from .targets.gather import add_target_flags, read_targets
from .targets.walls import Bodies, Channels


def add_objective_flags(parser: ArgumentParser, validation: bool = False) -> None:
    """Add the flags that `objective_from` reads and, if asked, those that choose the validation."""
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="the targets, as delimited text, Tecplot, OpenFOAM, SPARTA, "
        "WebPlotDigitizer or .npz (default: bundled DSMC argon)",
    )
    add = parser.add_argument_group("what to fit").add_argument
    add(
        "--closure",
        default="pp18",
        help="the closure to start from: moments, tensor or neural for a new network, "
        f"{CLOSURES} (default: pp18)",
    )
    add(
        "--free",
        metavar="NAME,...",
        type=words,
        help="parameters to vary, or all (default: the paper's eight; all of a network's)",
    )
    add(
        "--weights",
        metavar="CHI,...",
        type=numbers,
        help="a weight for each target or set of bundled ones (default: equal)",
    )
    add(
        "--scale",
        choices=("jump", "upstream"),
        default="jump",
        help="divide errors by the jump (default), or by upstream values as the paper does",
    )
    add("--a-priori", action="store_true", help="fit stress and heat flux, with no flow solve")
    add("--seed", type=int, help="seed of a new network's weights (default: 0)")
    add("--width", type=int, metavar="N", help="units in its hidden layers (default: 8; tensor 10)")
    add("--depth", type=int, metavar="N", help="the number of its hidden layers (default: 1)")
    add_target_flags(parser, validation)
    flags.add_gas(parser)


def objective_from(arguments: Namespace, team: Team) -> Loss:
    """Read the targets and the closure on one rank, and build the objective on all."""
    closure, grid = team.on_root(lambda: _closure(arguments)), grid_from(arguments)
    targets = read_targets(arguments, team)
    free = "all" if arguments.free == ["all"] else arguments.free
    in_time = given(arguments, "cells", "accuracy")
    if not arguments.a_priori:
        for target in targets:
            is_body = isinstance(target, Surface | FlowField)
            if is_body or isinstance(target, ChannelProfile):
                require_walls(closure, arguments.closure, target.gas, "tensor", is_body)
        options = (_weights(arguments, len(targets)), grid, arguments.scheme, arguments.scale)
        solver = in_time | given(arguments, "linear_solver", "channel_cells", "body_cells")
        return Objective(targets, closure, free, *options, **solver, comm=team.comm)
    if grid or in_time or (arguments.scheme, arguments.scale) != ("central", "jump"):
        raise InputError(
            "--a-priori solves no flow; leave out --grid, --cells, --scheme and --scale"
        )
    return AprioriObjective(targets, closure, free, arguments.weights, comm=team.comm)


def _weights(arguments: Namespace, targets: int) -> list[float] | None:
    """Return a weight for each target, where a set of flows may have been given one for all."""
    weights, sizes = arguments.weights, [len(flow_names(name)) for name in arguments.flows]
    sizes += [len(Channels().expanded(name)) for name in arguments.channels]
    sizes += [2 * len(Bodies().expanded(name)) for name in arguments.bodies]  # surface and field
    repeats = [1] * (targets - sum(sizes)) + sizes
    if weights and len(weights) == len(repeats):
        return [
            weight for weight, count in zip(weights, repeats, strict=True) for _ in range(count)
        ]
    return weights


def _closure(arguments: Namespace) -> Closure:
    """Return a new network of the given shape, or else the named or saved closure."""
    shape = given(arguments, "seed", "width", "depth")
    if arguments.closure == "neural":
        return NeuralClosure(**shape)
    if arguments.closure in ("moments", "tensor"):
        if "depth" in shape:
            raise InputError("a moment closure has one hidden layer; leave out --depth")
        return (MomentClosure if arguments.closure == "moments" else TensorMomentClosure)(**shape)
    if shape:
        raise InputError(
            f"--{next(iter(shape))} shapes a new network; add --closure neural, moments or tensor"
        )
    return load_closure(arguments.closure)
