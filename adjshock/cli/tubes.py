"""The flags that describe a tube, and the `Tube` that they give."""

from argparse import ArgumentParser, Namespace

from ..io.opening import flow_in_file
from ..io.stored.bundled import FLOWS, argon_flow
from ..support.errors import InputError
from ..tube.problem import Tube
from .common import STATE_OPTIONS, gas_from, given
from .flags import group, numbers

TUBE_OPTIONS = ("case", "tube", "edges", "state", "left", "right")


def add_tube_flags(parser: ArgumentParser) -> None:
    """Add the flags that `tube_from` reads."""
    add = group(parser, "the tube", "--pressure and --temperature give its reference state.")
    add("--case NAME", str, f"take the tube from a bundled flow: {', '.join(FLOWS)}")
    add("--tube FILE", str, "a saved history, or the arguments of Tube as JSON")
    add("--edges X,...", numbers, "positions of its two ends, and of any jumps between them, m")
    add("--state RHO,U,T", numbers, "at t = 0; once for each interval", action="append")
    for end in ("left", "right"):
        add(f"--{end}", ("wall", "open"), "boundary condition (default: wall)")


def tube_from(arguments: Namespace) -> Tube | None:
    """Return the tube that the options describe, if they do."""
    if not given(arguments, *TUBE_OPTIONS):
        return None
    ways = list(given(arguments, "case", "tube", "edges"))
    if len(ways) != 1 or (arguments.edges is None) != (arguments.state is None):
        raise InputError("describe the tube in one way: --case, --tube, or --edges with --state")
    if arguments.case is not None:
        tube = argon_flow(arguments.case).tube
    elif arguments.tube is not None:
        tube = flow_in_file(arguments.tube, "tube")
    else:
        if any(len(state) != 3 for state in arguments.state):
            raise InputError("--state takes three numbers, RHO,U,T; repeat it for each interval")
        tube = Tube(arguments.edges, arguments.state)
    return with_gas_flags(arguments, tube.replace(**given(arguments, "left", "right")))


def with_gas_flags(arguments: Namespace, tube: Tube) -> Tube:
    """Return the tube with the gas and the reference state that the options give."""
    gas = gas_from(arguments, tube.gas)
    pressure, temperature = tube.reference
    pressure *= gas.gas_constant / tube.gas.gas_constant  # which keeps the reference density
    reference = {"pressure": pressure, "temperature": temperature}
    reference |= given(arguments, *STATE_OPTIONS)
    return tube.replace(gas=gas, reference=list(reference.values()))
