"""What the paper's second-order constitutive equations add to the Navier-Stokes fluxes.

With the strain rate D, its trace D1, L = log theta and r = log rho, the additions are

    q   = -a [(1 - f) D1 grad L + f D.grad L] - b [(1 - g) D1 grad r + g D.grad r]
    tau = -a [(1 - f) |grad L|^2 I + f grad L grad L]
          - b [(1 - g) grad r.grad L I + g sym(grad r grad L)] + mu' (D1 D - D:D I).

Here a = k* theta and b = k** rho, and f and g are a `TensorPowerLaw`'s two splits. In one dimension
f, g and mu' drop out.
"""

import math
from typing import TypeAlias

import numpy as np

from ..closures.base import Closure
from ..closures.power_law import BETA, GAMMA, PowerLaw
from ..equations2d.models import Model, NavierStokesModel, model_for
from ..equations2d.navier_stokes import DX, DY, DZ, GRADIENTS
from ..equations2d.tensors import Tensor, Vector, outer, times
from ..equations2d.terms import DenseSensitivity, PointTerms, Sensitivity
from ..equations2d.variables import LOG_RHO, LOG_THETA, U, V
from ..physics.gas import Gas
from ..support.arrays import Array
from ..support.jit import kernel, vectorisable
from .tensor_power_law import TensorPowerLaw

# For a, b and mu': where its size, its two exponents and its split are among the 18 parameters.
_PARAMETERS = ((1, BETA + 3, GAMMA + 3, 13), (2, BETA + 4, GAMMA + 4, 14), (15, 16, 17, -1))

SECOND_ORDER = ("k0_star", "k0_dstar", "mu0_prime")  # the sizes of those three terms

Fluxes: TypeAlias = tuple[float, float, float]  # of momentum along x and y, and of energy


@vectorisable
def _strain(g: Array) -> Tensor:
    return g[DX + U], 0.5 * (g[DY + U] + g[DX + V]), g[DY + V]


@vectorisable
def _gradient(g: Array, unknown: int) -> Vector:
    return g[DX + unknown], g[DY + unknown]


@vectorisable
def _terms(law: int, first: Array, second: Array, azimuthal: bool) -> tuple[Fluxes, Fluxes]:
    """Return the parts of a term that have 1 - split and split, for two sets of gradients.

    Both are linear in each set. The fluxes themselves have the same gradients in both.
    """
    D = _strain(first)
    trace = D[0] + D[2] + first[DZ]
    if law == 2:
        E = _strain(second)
        square = D[0] * E[0] + 2 * D[1] * E[1] + D[2] * E[2] + first[DZ] * second[DZ]
        if azimuthal:
            return (square - trace * second[DZ], 0.0, 0.0), (0.0, 0.0, 0.0)
        return (square - trace * E[0], -trace * E[1], 0.0), (0.0, 0.0, 0.0)
    gradient = _gradient(second, LOG_RHO if law else LOG_THETA)
    product = outer(_gradient(first, LOG_THETA), gradient)
    if azimuthal:
        return (product[0] + product[2], 0.0, 0.0), (0.0, 0.0, 0.0)
    with_trace = product[0] + product[2], 0.0, -trace * gradient[0]
    return with_trace, (product[0], product[1], -times(D, gradient)[0])


@kernel
def fluxes(inputs: Array, theta: Array, azimuthal: bool) -> tuple[Array, Array, Array]:
    """Return the additions, as `navier_stokes.fluxes` does, for a `TensorPowerLaw`'s ``theta``."""
    points, count = inputs.shape
    values, jacobian = np.zeros((points, 4)), np.zeros((points, 4, count))
    parameter_jacobian = np.zeros((points, 4, theta.size))
    gradients, unit_gradient = np.zeros(GRADIENTS), np.zeros(GRADIENTS)
    for i in range(points):
        log_rho, log_theta = inputs[i, LOG_RHO], inputs[i, LOG_THETA]
        for k in range(count - 4):
            gradients[k] = inputs[i, 4 + k]
        for law in range(3):
            size, beta, gamma, split = _PARAMETERS[law]
            of_rho, of_theta = theta[beta] + (law == 1), theta[gamma] + (law == 0)
            power, f = math.exp(of_rho * log_rho + of_theta * log_theta), theta[split] * (split > 0)
            coefficient = theta[size] * power
            plain, strained = _terms(law, gradients, gradients, azimuthal)
            for e in range(3):
                term = (1 - f) * plain[e] + f * strained[e]
                values[i, 1 + e] += coefficient * term
                jacobian[i, 1 + e, LOG_RHO] += of_rho * coefficient * term
                jacobian[i, 1 + e, LOG_THETA] += of_theta * coefficient * term
                row = parameter_jacobian[i, 1 + e]
                row[size] = power * term
                row[beta], row[gamma] = coefficient * term * log_rho, coefficient * term * log_theta
                if split > 0:
                    row[split] = coefficient * (strained[e] - plain[e])
            for k in range(count - 4):
                unit_gradient[k] = 1.0
                for first, second in ((unit_gradient, gradients), (gradients, unit_gradient)):
                    plain, strained = _terms(law, first, second, azimuthal)
                    for e in range(3):
                        jacobian[i, 1 + e, 4 + k] += coefficient * (
                            (1 - f) * plain[e] + f * strained[e]
                        )
                unit_gradient[k] = 0.0
    return values, jacobian, parameter_jacobian


class SecondOrderModel(NavierStokesModel):
    """The paper's constitutive equations, with the slip and the jump of Navier-Stokes."""

    def __init__(self, closure: Closure, gas: Gas) -> None:
        super().__init__(closure, gas)
        parameters = {**TensorPowerLaw.defaults, **closure.parameters}
        self._theta = np.array([parameters[name] for name in TensorPowerLaw.defaults])
        self._known = len(
            (TensorPowerLaw if isinstance(closure, TensorPowerLaw) else PowerLaw).defaults
        )
        self.active = has_second_order(closure)
        if self.active:
            self.remedy = (
                "A power law's second-order terms often have no solution at a cold wall or in a "
                "strong shock. Use navier-stokes or tensor-argon, or calibrate a "
                "TensorPowerLaw on bodies, starting from Navier-Stokes."
            )

    def fluxes(
        self, inputs: Array, differentiate: bool = True, azimuthal: bool = False
    ) -> PointTerms:
        values, jacobian, first_order = super().fluxes(inputs, differentiate, azimuthal)
        if self.active:  # so that Navier-Stokes neither compiles nor computes these terms
            more_values, more_jacobian, _ = fluxes(inputs, self._theta, azimuthal)
            values, jacobian = values + more_values, jacobian + more_jacobian

        def sensitivity() -> Sensitivity:
            result = first_order()
            assert isinstance(result, DenseSensitivity)
            derivatives = result.derivatives.copy()
            more = fluxes(inputs, self._theta, azimuthal)[2]
            derivatives[..., : self._known] += more[..., : self._known]
            return DenseSensitivity(derivatives)

        return PointTerms(values, jacobian, sensitivity)

    @property
    def caveat(self) -> str | None:
        if not self.active or isinstance(self.closure, TensorPowerLaw):
            return None
        return (
            "a power law fixes only the sums of its second-order conductivities, so each is split "
            "evenly in two dimensions; a TensorPowerLaw lets you choose or calibrate the splits"
        )


def whole_model(closure: Closure, gas: Gas) -> Model:
    """Return `model_for`, with the second-order terms of a power law."""
    model = model_for(closure, gas)
    return SecondOrderModel(model.closure, gas) if isinstance(model, NavierStokesModel) else model


def has_second_order(closure: Closure) -> bool:
    """Tell whether a closure is a power law whose second-order terms are not all zero."""
    return isinstance(closure, PowerLaw) and any(
        closure.parameters.get(name) for name in SECOND_ORDER
    )
