"""Choosing a closure's equations for a flow over a body."""

from dataclasses import replace

from ..closures.base import Closure
from ..closures.tensor_air import TensorAirClosure
from ..equations2d.models import Model
from ..equations2d.variables import Scales
from ..paper.second_order import has_second_order, whole_model
from .problem import ExternalFlow, Freestream


def scales_of(stream: Freestream) -> Scales:
    """Return the units of the equations, in which the stream is the reference state."""
    gas = stream.perfect_gas
    if stream.mixture is not None:
        gas = replace(gas, gas_constant=stream.mixture.without_traces.gas_constant)
    return Scales(gas, stream.density, stream.temperature)


def body_model(closure: Closure, flow: ExternalFlow) -> Model:
    """Return a closure's equations in a flow's gas, or refuse a closure that has none.

    The paper's second-order terms are only for a perfect gas.
    """
    stream, closure = flow.freestream, closure.for_gas(flow.gas)
    scales = scales_of(stream)
    if not isinstance(closure, TensorAirClosure):
        perfect = whole_model(closure, scales.gas)
        if stream.mixture is None or has_second_order(closure):
            return perfect
    from ..equations2d.real_gas import Conditions, RealGasModel  # no other gas pays for these

    assert stream.mixture is not None
    mixture = stream.mixture.without_traces
    return RealGasModel(closure, Conditions(flow.gas, mixture, scales, stream.speed, flow.wall))
