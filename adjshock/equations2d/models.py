"""A closure as the solvers of sheared flows use it: its terms at points, with all derivatives."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ..closures import tensor_wall
from ..closures.base import Closure
from ..closures.coefficient_network import CoefficientNetwork, Coefficients
from ..closures.power_law import NavierStokes, PowerLaw
from ..closures.tensor import TensorMomentClosure
from ..closures.tensor_air import ONLY_BODIES, TensorAirClosure
from ..closures.tensor_gas import gas_coefficients
from ..physics.gas import Gas
from ..support.arrays import Array
from ..support.errors import InputError
from . import convection, moments, navier_stokes
from .convection import Thermodynamics
from .terms import DenseSensitivity, NetworkSensitivity, PointTerms, Sensitivity
from .unknowns import Unknowns
from .variables import ENERGY, LOG_RHO, LOG_THETA, MOMENTUM_X, MOMENTUM_Y, Scales, U, V
from .wall import wall_equations

MOMENT_WAVE = 2.2  # the fastest wave of the moment equations in gas at rest, over sqrt(theta)


class Model(ABC):
    """The equations of one closure in one gas, in the units of `variables.py`.

    A model declares its `unknowns`, and owns its thermodynamics. A solver needs nothing else.
    """

    unknowns: Unknowns
    has_sources = False
    precursor = 0.0  # how many mean free paths further than Navier-Stokes's its shock reaches
    remedy = "Try other cells, or a milder flow."  # for the message if a body cannot be solved

    def __init__(self, closure: Closure, gas: Gas) -> None:
        self.closure, self.gas, self.theta = closure, gas, closure.theta
        self.gamma = gas.gamma  # the energy equation holds p / (gamma - 1)

    @property
    def size(self) -> int:
        """The number of unknowns at a point."""
        return self.unknowns.size

    @cached_property
    def thermodynamics(self) -> Thermodynamics:
        unknowns, gamma = self.unknowns, self.gamma
        sound = MOMENT_WAVE if unknowns.has_moments else math.sqrt(gamma)
        carried = np.reshape([(each.size, each.shift) for each in unknowns.carried], (-1, 2))
        return Thermodynamics(gamma, sound, unknowns.has_moments, carried)

    @property
    def starter(self) -> "Model":
        """The robust model whose solution this one starts from. It may be this one."""
        return NavierStokesModel(NavierStokes(), self.gas)

    @property
    def wall_loads(self) -> dict[str, Array]:
        """Each load on a wall, as weights on the fluxes into the gas along n and t.

        A body's tangent t points towards its nose, so the shear is the force away from it.
        """
        flux = np.eye(self.size)
        return {"pressure": flux[MOMENTUM_X], "shear": flux[MOMENTUM_Y], "heat_flux": -flux[ENERGY]}

    def slowed_theta(self, lost_energy: Array) -> Array:
        """Return theta in reference gas whose kinetic energy has fallen by so much, into heat."""
        return 1 + (self.gas.gamma - 1) / self.gas.gamma * lost_energy

    def guessed(self, states: Array, knudsen: float) -> Array:
        """Complete a first guess that has only the density, the velocity and theta."""
        return states

    def sped_up(self, states: Array, ratio: float) -> Array:
        """Return a guess for the same flow in a stream that is so many times as fast."""
        states, theta = states.copy(), np.exp(states[:, LOG_THETA])
        states[:, U : V + 1] *= ratio
        states[:, LOG_THETA] += np.log(ratio**2 + (1 - ratio**2) / np.maximum(theta, 1))
        return states

    def fields(self, states: Array, scales: Scales) -> dict[str, tuple[Array, Array]]:
        """Return each field in SI units, with its derivatives indexed [point, unknown]."""
        rho = scales.density * np.exp(states[:, LOG_RHO])
        T, speed = (
            scales.temperature * np.exp(states[:, LOG_THETA]),
            np.full(len(states), scales.speed),
        )
        unit = np.eye(self.size)
        return {
            "rho": (rho, np.outer(rho, unit[LOG_RHO])),
            "u": (speed * states[:, U], np.outer(speed, unit[U])),
            "v": (speed * states[:, V], np.outer(speed, unit[V])),
            "T": (T, np.outer(T, unit[LOG_THETA])),
        }

    def conserved(self, states: Array) -> Array:
        """Return the conserved variables and their Jacobian, as the terms of `frames.py`."""
        return convection.conserved(states, self.thermodynamics)

    def face_fluxes(
        self, inputs: Array, jumps: Array, dissipation: Array, differentiate: bool
    ) -> tuple[Array, Array, Array]:
        """Return the results of `convection.face_fluxes`, with this model's `fluxes`."""
        closure = self.fluxes(inputs, differentiate)
        arguments = inputs, jumps, dissipation, closure.values, closure.jacobian
        return convection.face_fluxes(*arguments, self.thermodynamics, differentiate)

    @property
    def caveat(self) -> str | None:
        """A warning about what had to be assumed of the closure."""
        return None

    @abstractmethod
    def fluxes(
        self, inputs: Array, differentiate: bool = True, azimuthal: bool = False
    ) -> PointTerms:
        """Return the fluxes along x, or the ``azimuthal`` ones of `moments.py`, in the gas's frame.

        Without ``differentiate`` the Jacobian may be incomplete, which saves time.
        """

    @abstractmethod
    def sources(self, states: Array, differentiate: bool = True) -> PointTerms:
        """Return the sources that collisions make, in the gas's frame."""

    @abstractmethod
    def wall(self, points: Array, log_theta_wall: Array, accommodation: Array) -> PointTerms:
        """Return `wall_equations`. A row of ``points`` has `size` unknowns and as many fluxes."""


class NavierStokesModel(Model):
    """Navier-Stokes with slip and a temperature jump, for any gas."""

    unknowns = Unknowns(moments=False)
    _COLUMNS = np.r_[:4, 9:13]  # of its unknowns and fluxes, among those of the wall's law

    def fluxes(
        self, inputs: Array, differentiate: bool = True, azimuthal: bool = False
    ) -> PointTerms:
        conduction = self.gas.cp / (self.gas.gas_constant * self.gas.prandtl)
        values, jacobian, derivatives = navier_stokes.fluxes(
            inputs, self.theta, conduction, azimuthal
        )
        return PointTerms(values, jacobian, lambda: DenseSensitivity(derivatives))

    def sources(self, states: Array, differentiate: bool = True) -> PointTerms:
        return self._without_parameters(np.zeros_like(states), np.zeros((len(states), 4, 4)))

    def wall(self, points: Array, log_theta_wall: Array, accommodation: Array) -> PointTerms:
        gamma, coefficients = self.gas.gamma, np.zeros((tensor_wall.COUNT, len(points)))
        coefficients[tensor_wall.MOMENTUM_V] = 1.0
        coefficients[tensor_wall.ENERGY_T] = (gamma + 1) / (2 * (gamma - 1))
        coefficients[tensor_wall.ENERGY_V2] = 0.5
        padded = np.zeros((len(points), 18))
        padded[:, self._COLUMNS] = points
        values, jacobian, _ = wall_equations(padded, log_theta_wall, accommodation, coefficients)
        return self._without_parameters(values[:, :4], jacobian[:, :4, self._COLUMNS])

    def _without_parameters(self, values: Array, jacobian: Array) -> PointTerms:
        shape = (*values.shape, self.closure.theta.size)
        return PointTerms(values, jacobian, lambda: DenseSensitivity(np.zeros(shape)))


class TensorModel(Model):
    """The nine moment equations of a `TensorMomentClosure`."""

    unknowns = Unknowns(moments=True)
    has_sources, precursor = True, 6.0
    closure: TensorMomentClosure

    def fluxes(
        self, inputs: Array, differentiate: bool = True, azimuthal: bool = False
    ) -> PointTerms:
        omega, coefficients = self.gas.viscosity_exponent, self._coefficients(inputs, differentiate)
        values, jacobian = moments.fluxes(inputs, *_by_point(coefficients), omega, azimuthal)

        def sensitivity() -> Sensitivity:
            derivatives = moments.flux_coefficient_jacobian(inputs, omega, azimuthal)
            return self._sensitivity(self.closure.gas_network, coefficients, derivatives)

        return PointTerms(values, jacobian, sensitivity)

    def sources(self, states: Array, differentiate: bool = True) -> PointTerms:
        constants = self.gas.viscosity_exponent, self.gas.prandtl
        coefficients = self._coefficients(states, differentiate)
        values, jacobian = moments.sources(states, *_by_point(coefficients), *constants)

        def sensitivity() -> Sensitivity:
            derivatives = moments.source_coefficient_jacobian(states, *constants)
            return self._sensitivity(self.closure.gas_network, coefficients, derivatives)

        return PointTerms(values, jacobian, sensitivity)

    def wall(self, points: Array, log_theta_wall: Array, accommodation: Array) -> PointTerms:
        network, scale = self.closure.wall_network, np.exp(-0.5 * points[:, LOG_THETA])
        jump, slip = points[:, LOG_THETA] - log_theta_wall, scale * points[:, V]
        coefficients = tensor_wall.wall_coefficients(
            network, self.closure.theta, jump, slip, accommodation
        )
        values, jacobian, derivatives = wall_equations(
            points, log_theta_wall, accommodation, coefficients.values
        )
        d_jump, d_slip = np.einsum("iek,dki->dei", derivatives, coefficients.changes)
        jacobian[:, :, LOG_THETA] += (d_jump - 0.5 * slip * d_slip).T
        jacobian[:, :, V] += (scale * d_slip).T
        return PointTerms(
            values, jacobian, lambda: self._sensitivity(network, coefficients, derivatives)
        )

    def _coefficients(self, inputs: Array, differentiate: bool) -> Coefficients:
        network, theta = self.closure.gas_network, self.closure.theta
        return gas_coefficients(
            network, theta, *moments.invariants_of(inputs, 5 if differentiate else 0)
        )

    def _sensitivity(
        self, network: CoefficientNetwork, coefficients: Coefficients, derivatives: Array
    ) -> Sensitivity:
        return NetworkSensitivity(network, self.closure.theta, coefficients, derivatives)


def model_for(closure: Closure, gas: Gas) -> Model:
    """Return a closure's equations with shear and walls, or refuse one that has none.

    Of a power law it takes the first-order terms. `paper/second_order.py` has the others.
    """
    if isinstance(closure, TensorAirClosure):
        raise InputError(ONLY_BODIES)
    closure = closure.for_gas(gas)
    if isinstance(closure, TensorMomentClosure):
        return TensorModel(closure, gas)
    remedy = 'use load_closure("tensor-argon"), another TensorMomentClosure, or "navier-stokes"'
    if not isinstance(closure, PowerLaw) or type(closure).fluxes is not PowerLaw.fluxes:
        raise InputError(
            f"a {type(closure).__name__} is defined only for 1D flow, with no shear and no wall; "
            f"{remedy}"
        )
    return NavierStokesModel(closure, gas)


def _by_point(coefficients: Coefficients) -> tuple[Array, Array]:
    """Return the coefficients and their changes indexed by point first, for `moments.py`."""
    return coefficients.values.T.copy(), coefficients.changes.transpose(2, 0, 1).copy()
