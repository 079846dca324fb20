"""The gases and flows that a closure saw in training, and a warning for what lies beyond."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..physics.gas import Gas
from ..shock.problem import Shock
from ..support.arrays import Array, frozen_vector
from ..support.checks import number
from ..support.errors import InputError
from ..tube.problem import Tube

# The measures of a flow in 1D that a moment closure records in training. It warns if one exceeds
# the largest recorded value by this factor.
MARGINS = {
    "Mach number": 1.3,
    "compressive stress": 1.5,
    "tensile stress": 1.5,
    "heat flux": 1.5,
    "ratio of initial temperatures": 1.8,
    "ratio of initial densities": 1.8,
}


def kind_of(gas: Gas) -> tuple[float, float, float]:
    """Return the constants of a gas that remain in the dimensionless equations."""
    return gas.gamma, gas.viscosity_exponent, gas.prandtl


def _is_among(gas: Gas, kinds: Sequence[Sequence[float]]) -> bool:
    return any(np.allclose(kind_of(gas), kind, rtol=0.01) for kind in kinds)


def unknown_gas(closure: str, gas: Gas, kinds: Sequence[Sequence[float]]) -> str | None:
    """Return a warning if the gas is of none of these kinds."""
    if _is_among(gas, kinds):
        return None
    return (
        f"the {closure} closure was trained on a gas with another gamma, viscosity exponent "
        "or Prandtl number; calibrate it for this gas"
    )


def other_gas(settings: Mapping[str, Any], gas: Gas) -> str | None:
    """Return a warning if a calibration's settings name gases, but none of this kind."""
    targets, gases = settings.get("targets"), []
    for target in targets if isinstance(targets, list) else ():
        with suppress(AttributeError, KeyError, TypeError, ValueError):  # settings are free-form
            gases.append(Gas(**target.get("shock", target)["gas"]))
    if not gases or _is_among(gas, [*map(kind_of, gases)]):
        return None
    return (
        f"the closure was fitted to another gas ({gases[0].summary}), but is used for {gas.name}; "
        "give the gas that it was fitted to, or calibrate it for this one"
    )


class FlowRange(NamedTuple):
    """The kinds of gas in training, and the largest value there of each measure in `MARGINS`."""

    gases: list[list[float]]
    largest: dict[str, float]

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> "FlowRange":
        """Return the range that a file or a user gives, or refuse it."""
        try:
            gases = [frozen_vector("each of gases", gas, 3).tolist() for gas in given["gases"]]
            return cls(gases, {k: number(k, v) for k, v in given["largest"].items()})
        except (AttributeError, KeyError, TypeError):
            raise InputError("training_range must be a mapping with gases and largest") from None

    def with_gases(self, gases: Sequence[Gas]) -> "FlowRange":
        """Return the range extended by these gases."""
        kinds = {*map(tuple, self.gases), *map(kind_of, gases)}
        return self._replace(gases=[*map(list, sorted(kinds))])

    def with_states(self, states: Sequence[tuple[Shock, Array]]) -> "FlowRange":
        """Return the range extended by the targets' shocks, each with the s and h of its flow."""
        largest = _largest_of_each([self.largest, *(_of_state(*state) for state in states)])
        return self._replace(largest=largest).with_gases([shock.gas for shock, _ in states])

    def with_tubes(self, tubes: Sequence[Tube]) -> "FlowRange":
        """Return the range extended by the initial states of the targets' tubes."""
        return self._replace(largest=_largest_of_each([self.largest, *map(_of_tube, tubes)]))

    def excess(self, shock: Shock, local: Array, tube: Tube | None = None) -> str | None:
        """Return a warning if a flow lies beyond the range."""
        measures = (_of_tube(tube) if tube else {}) | _of_state(shock, local)
        if "Mach number" not in self.largest:
            return (
                "the moment closure leaves its training range: it was trained only on flows with "
                "walls; train it on shocks too"
            )
        if not set(measures) <= set(self.largest):
            return (
                "the moment closure leaves its training range: it was trained on steady shocks "
                "alone, and may be poor in time; train it on histories too"
            )
        for name, margin in MARGINS.items():
            # The lower limit keeps a measure that was nearly zero in training from warning.
            if measures.get(name, 0) > margin * max(self.largest.get(name, 0), 0.05):
                return (
                    f"the moment closure leaves its training range: the {name} reaches "
                    f"{measures[name]:.3g}, where it saw at most {self.largest[name]:.3g}; check "
                    "against DSMC, or train on such a flow"
                )
        return unknown_gas("moment", shock.gas, self.gases)


def _of_state(shock: Shock, local: Array) -> dict[str, float]:
    values = (shock.mach, local[0].max(), -local[0].min(), np.abs(local[1]).max())
    return dict(zip(list(MARGINS)[:4], map(float, values), strict=True))


def _of_tube(tube: Tube) -> dict[str, float]:
    rho, _, T = tube.states.max(axis=0) / np.maximum(tube.states.min(axis=0), 1e-30)
    return dict(zip(list(MARGINS)[4:6], (float(T), float(rho)), strict=True))


def _largest_of_each(measures: Sequence[dict[str, float]]) -> dict[str, float]:
    names = dict.fromkeys(name for each in measures for name in each)
    return {name: max(each[name] for each in measures if name in each) for name in names}
