"""The flags that describe what to fit, and the objective that they give."""

from argparse import ArgumentParser, Namespace

import numpy as np

from ..body.field import FlowField
from ..body.surface import Surface
from ..calibration.loss import Loss
from ..calibration.objective import Objective
from ..catalogue import load_closure
from ..channel.profile import ChannelProfile
from ..channel.solve import channel_model
from ..closures.base import Closure
from ..closures.moment import MomentClosure
from ..closures.neural import NeuralClosure
from ..closures.tensor import TensorMomentClosure
from ..paper.second_order import whole_model
from ..paper.study.apriori import AprioriObjective
from ..support.errors import InputError
from ..support.team import Team
from . import flags
from .common import given, grid_from, offering_closures
from .flags import CLOSURES, numbers, words
from .targets.flags import add_target_flags
from .targets.gather import bundled_sets, read_targets


def add_objective_flags(parser: ArgumentParser, validation: bool = False) -> None:
    """Add the flags that `objective_from` reads and, if asked, those that choose the validation."""
    formats = "delimited text, Tecplot, OpenFOAM, SPARTA, WebPlotDigitizer or .npz"
    add = flags.group(parser, "what to fit")
    add("files FILE", str, f"the targets, as {formats} (default: bundled DSMC argon)", nargs="*")
    about = f"where to start: moments, tensor or neural for a new network, {CLOSURES}"
    add("--closure", str, about, default="pp18")
    add("--free NAME,...", words, "what to vary, or all (default: the paper's eight, or a network)")
    add("--weights CHI,...", numbers, "one for each target or set of bundled ones (default: equal)")
    about = "divide errors by the jump, or by upstream values as the paper does"
    add("--scale", ("jump", "upstream"), about, default="jump")
    add("--a-priori", bool, "fit stress and heat flux, with no flow solve")
    add("--seed", int, "seed of a new network's weights (default: 0)")
    add("--width N", int, "units in its hidden layers (default: 8; tensor 10)")
    add("--depth N", int, "the number of its hidden layers (default: 1)")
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
                closure.for_gas(target.gas)  # whose own refusal has another remedy
                with offering_closures(arguments.closure, "tensor"):
                    (whole_model if is_body else channel_model)(closure, target.gas)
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
    weights, sizes = arguments.weights, [len(each) for each in bundled_sets(vars(arguments).get)]
    repeats = [1] * (targets - sum(sizes)) + sizes
    if weights and len(weights) == len(repeats):
        return np.repeat(weights, repeats).tolist()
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
