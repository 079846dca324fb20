"""From options to a tube."""

import json
from argparse import Namespace
from pathlib import Path

from ..io.opening import Foreign, open_file
from ..io.stored.bundled import argon_flow
from ..physics.history import History
from ..physics.tube import Tube
from ..support.errors import InputError
from .common import STATE_OPTIONS, gas_from, given

TUBE_OPTIONS = ("case", "tube", "edges", "state", "left", "right")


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
        tube = _in_file(Path(arguments.tube))
    else:
        if any(len(state) != 3 for state in arguments.state):
            raise InputError("--state takes three numbers, RHO,U,T; repeat it for each interval")
        tube = Tube(arguments.edges, arguments.state)
    return adjusted(arguments, tube.replace(**given(arguments, "left", "right")))


def adjusted(arguments: Namespace, tube: Tube) -> Tube:
    """Return the tube with the gas and the reference state that the options give."""
    gas = gas_from(arguments, tube.gas)
    pressure, temperature = tube.reference
    pressure *= gas.gas_constant / tube.gas.gas_constant  # which keeps the reference density
    reference = {"pressure": pressure, "temperature": temperature} | given(
        arguments, *STATE_OPTIONS
    )
    return tube.replace(gas=gas, reference=list(reference.values()))


def _in_file(path: Path) -> Tube:
    content = open_file(path)
    if isinstance(content, History):
        return content.tube
    if not isinstance(content, Foreign) or not isinstance(content.content, str):
        raise InputError(f"{path} holds no tube; give a saved history, or JSON")
    try:
        return content.tube() or Tube.from_description(json.loads(content.content))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} holds no tube as JSON: {error}") from None
