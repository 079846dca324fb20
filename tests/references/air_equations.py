"""The real gas in complex-safe NumPy, sharing no code with the kernels.

`Air` is the gas at a point, in SI units, after Bird (1994). `RealGasEquations` adds it to the
equations of `tensor_equations`. Every array may have leading axes, and species lie along the last.
"""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.constants import h as PLANCK
from scipy.constants import k as BOLTZMANN

import adjshock as adj
from adjshock.air.constants import constants
from tests.references import tensor_equations as te
from tests.references.tensor_equations import EYE, Moments, X, apply, dot, stack, times

NAMES = ["N2", "O2", "NO", "N", "O"]
IS_MOLECULE = np.array([1, 1, 1, 0, 0])
SCALARS = ["e_rot", "e_vib", "Y_NO", "Y_N", "Y_O"]
# Which of the factors of the rates belongs to a reaction, by the reactants that set it apart.
PROCESSES = {("N2",): 2, ("O2",): 3, ("NO",): 4, ("N2", "O"): 5, ("O2", "N"): 6}
MONATOMIC = adj.Gas(1.0, 5 / 3, 1.0, 0.0, 2 / 3)


@cache
def table(name):
    with (Path(adj.__file__).parent / "data" / "air" / f"{name}.csv").open() as file:
        return list(csv.DictReader(line for line in file if line[0] != "#"))


def column(name):
    return np.array([float(row[name]) for row in table("species")])


MASS = column("mass")
R, FORMATION = BOLTZMANN / MASS, column("formation") / MASS
REDUCED = 1 / (1 / MASS + 1 / MASS[:, None])
ELEMENTS = np.array([[2, 0, 1, 1, 0], [0, 2, 1, 0, 1]]) / MASS  # atoms of N and O in a kilogram


def rotation_at(T, Y):
    return T * dot(Y, R * IS_MOLECULE)


def vibration_at(T, Y):
    theta = column("theta_vib")[:3]
    excited = np.exp(-theta / np.asarray(T)[..., None])
    return dot(Y[..., :3], R[:3] * theta * excited / (1 - excited))


def partition_function(name, T):
    """Per volume, of a rigid rotor and harmonic oscillator, without the energy of formation."""
    s = NAMES.index(name)
    levels = [row for row in table("levels") if row["name"] == name]
    Q = sum(float(row["degeneracy"]) * np.exp(-float(row["theta"]) / T) for row in levels)
    if IS_MOLECULE[s]:
        Q = Q * T / column("theta_rot")[s] / (1 - np.exp(-column("theta_vib")[s] / T))
    return Q * (2 * np.pi * MASS[s] * BOLTZMANN * T / PLANCK**2) ** 1.5


class State(NamedTuple):
    rho: np.ndarray
    T: np.ndarray
    T_rot: np.ndarray
    e_rot: np.ndarray
    e_vib: np.ndarray
    Y: np.ndarray


class Air:
    """Variable soft spheres that relax and react."""

    def __init__(self, molecules="wright", reactions=True):
        self.reactions, pairs = reactions, np.zeros((3, 5, 5))
        for row in table("pairs"):
            if row["molecules"] == molecules:
                i, k = NAMES.index(row["first"]), NAMES.index(row["second"])
                pairs[:, i, k] = pairs[:, k, i] = row["diameter"], row["omega"], row["alpha"]
        self.diameter, self.omega, self.alpha = pairs
        # These two are taken as data. tests/air/test_gas.py compares them with SPARTA.
        fitted = constants(molecules, reactions)
        self.vibration_fit, self.prefactors = fitted.vibration, fitted.prefactors

    def rate_coefficients(self, T):
        """Return each pair's mean cross-section times relative speed, m^3/s."""
        at_reference = self.diameter**2 * np.sqrt(8 * np.pi * BOLTZMANN * 273.15 / REDUCED)
        return at_reference * (T[..., None, None] / 273.15) ** (1 - self.omega)

    def viscosity(self, T, Y):
        omega, alpha = self.omega, self.alpha
        shape = 5 * (alpha + 1) * (alpha + 2) / (alpha * (5 - 2 * omega) * (7 - 2 * omega))
        of_pairs = times(BOLTZMANN * T, shape, 2) / self.rate_coefficients(T)
        return dot(Y, 1 / apply(2 * REDUCED / of_pairs, Y / MASS))

    def diffusivities(self, T, Y):
        """Return rho D of each species, by Blanc's law."""
        shape = 1.5 * (self.alpha + 1) / (5 - 2 * self.omega) / REDUCED
        n_D = times(BOLTZMANN * T, shape, 2) / self.rate_coefficients(T)
        return 1 / apply(1 / n_D, Y / MASS)

    def frequencies(self, gas):
        """Return the rates of rotational and vibrational relaxation, 1/s."""
        collisions = apply(self.rate_coefficients(gas.T), times(gas.rho, gas.Y / MASS, 1))[..., :3]
        T, omega = gas.T[..., None], np.diag(self.omega)[:3]
        ratio = column("t_star")[:3] / (0.82 * (T + 0.6 * gas.T_rot[..., None]))
        parker = 1 + np.pi**1.5 / 2 * np.sqrt(ratio) + (np.pi**2 / 4 + np.pi) * ratio
        chance = ((column("z_rot")[:3] / parker) ** 4 + 1) ** -0.25
        a, b, c = self.vibration_fit.T
        per_collision = chance * (5 - 2 * omega) / (7 - 2 * omega), np.exp(a + b * T ** (-1 / 3))
        moles = (gas.Y[..., :3] + 0.02) / MASS[:3]
        weights = collisions * moles / moles.sum(axis=-1, keepdims=True)
        return dot(weights, per_collision[0]), dot(weights, per_collision[1] * T**c)

    def events(self, gas):
        """Yield each reaction's process, its net rate per volume, and what it makes of each."""
        n, T = dict(zip(NAMES, np.moveaxis(gas.Y / MASS, -1, 0) * gas.rho, strict=True)), gas.T
        for row in table("reactions") if self.reactions else ():
            left, right = (row["first"], row["second"]), row["products"].split()
            breaks = len(right) == 3
            if (process := PROCESSES.get(left[: 2 - breaks])) is None:
                continue
            A, eta, E = (float(row[key]) for key in ("prefactor", "exponent", "activation"))
            A = self.prefactors[process - 2, NAMES.index(left[1])] if breaks else A
            made = np.array([right.count(name) - left.count(name) for name in NAMES])
            hot = 0.78 * T + 0.22 * gas.T_rot if breaks else T
            forward = A * hot**eta * np.exp(-E / (BOLTZMANN * hot))
            reverse = A * T**eta * np.exp((made @ column("formation") - E) / (BOLTZMANN * T))
            for name in left:
                forward, reverse = forward * n[name], reverse * partition_function(name, T)
            for name in right:
                reverse = reverse * n[name] / partition_function(name, T)
            yield process, forward - reverse, made

    def sources(self, gas, factors=(1,) * 7):
        """Return what a volume gains of rotational and vibrational energy, and of each species."""
        of_rotation, of_vibration = self.frequencies(gas)
        rotation = factors[0] * gas.rho * of_rotation * (rotation_at(gas.T, gas.Y) - gas.e_rot)
        vibration = factors[1] * gas.rho * of_vibration * (vibration_at(gas.T, gas.Y) - gas.e_vib)
        masses, molecules = 0 * gas.Y, dot(gas.Y + 0.02, IS_MOLECULE / MASS)  # in a kilogram
        for process, rate, made in self.events(gas):
            masses = masses + times(factors[process] * rate, made * MASS, 1)
            broken = factors[process] * rate * made.sum()
            rotation = rotation - 1.5 * broken * gas.e_rot / molecules
            vibration = vibration - broken * gas.e_vib / molecules
        return rotation, vibration, masses


class RealGasEquations:
    """A flow's equations in the gas's frame. ``blocks`` say how the scalars are stored."""

    def __init__(self, closure, flow, blocks, theta=None):
        stream, theta = flow.freestream, closure.theta if theta is None else theta
        self.blocks, self.flow, self.closure, self.theta = blocks, flow, closure, theta
        self.air = Air(stream.mixture.molecules, stream.mixture.reactions)
        self.has_moments = isinstance(closure, adj.TensorAirClosure)
        if self.has_moments:
            first = closure.names.index("air_w1_0_0")
            last = closure.names.index("air_wall_w1_0_0")
            core, self.in_gas, self.at_wall = np.split(theta, [first, last], axis=-1)
        else:  # the exponents count from the gas's own
            is_exponent = np.isin(closure.names, ["gamma1", "gamma2", "gamma3"])
            core = theta - flow.gas.viscosity_exponent * is_exponent
        self.core = te.equations_of(closure, MONATOMIC, core)
        self.size = self.core.size + len(blocks)
        self.kinds = [SCALARS.index(block.name) for block in blocks]

        moles = np.array([dict(stream.mixture.moles).get(name, 0) for name in NAMES])
        self.Y = moles * MASS / (moles @ MASS)
        self.RT = self.Y @ R * stream.temperature
        self.mu = flow.gas.viscosity_at(stream.temperature)
        self.time = self.mu / (stream.density * self.RT)

    def scalars(self, states):
        first = self.core.size
        return [
            b.size * np.exp(states[..., first + k]) - b.shift for k, b in enumerate(self.blocks)
        ]

    def gas(self, states):
        """Return the `State`. N2 and O2 have the atoms of the stream that the others leave."""
        given = dict(zip(self.kinds, self.scalars(states), strict=True))
        e_rot, e_vib = self.RT * given[0], self.RT * given[1]
        others = stack(0 * e_rot, 0, *(given.get(k, self.Y[k]) for k in (2, 3, 4)))
        Y = others + apply(ELEMENTS, self.Y - others) * MASS[:2] / 2 @ np.eye(2, 5)
        RT = self.RT * np.exp(states[..., 3])
        T_rot = (e_rot + 1e-3 * RT) / dot(Y, R * (IS_MOLECULE + 1e-3))
        rho = self.flow.freestream.density * np.exp(states[..., 0])
        return State(rho, RT / dot(Y, R), T_rot, e_rot, e_vib, Y)

    def coefficients(self, states):
        """Return the factors of the diffusivities, the drifts, and the factors of the rates."""
        if not self.has_moments:
            return [1] * 5, [0] * 5, [1] * 8
        gas, (_, _, _, s, h) = self.gas(states), te.unknowns(states)
        inputs = stack(
            np.log(1 + 100 * te.trace(s @ s) / 1.5) / 4,
            np.log(1 + 100 * dot(h, h)) / 4,
            np.arcsinh(2 * np.log(gas.T_rot / gas.T)) / 2,
        )
        z = te.network(self.in_gas, inputs, self.closure.air_width, 18)
        factors = [np.exp(0.6 * each) for each in z]
        return factors[:5], [0.2 * each for each in z[5:10]], factors[10:]

    def central_fluxes(self, inputs):
        """Return the core's, with the mixture's viscosity in their diffusive parts."""
        size, first = self.size, self.core.size
        rows = stack(*te.columns(inputs, 3 * size + 4))
        rows = rows[..., np.r_[:first, size : size + first, 2 * size : 2 * size + first, -4:0]]
        gas = self.gas(inputs)
        mu = self.air.viscosity(gas.T, gas.Y) / self.mu
        uniform = self.core.central_fluxes(rows[..., :first])
        parts = zip(uniform, self.core.central_fluxes(rows), (2, 1, 3, 2), strict=True)
        return [plain + times(mu, whole - plain, rank) for plain, whole, rank in parts]

    def fluxes(self, inputs, normal=X):
        P, q, Q, R_ij = self.central_fluxes(inputs)
        core = Moments(0, P @ normal, q @ normal, Q @ normal, R_ij @ normal).rows(self.core.size)
        log_rho, _, L, s, h = te.unknowns(inputs[..., : self.core.size])
        gas, (diffusion, drift, _) = self.gas(inputs), self.coefficients(inputs)
        rho_D = self.air.diffusivities(gas.T, gas.Y) / self.mu
        rows, size, carried = te.columns(inputs, 3 * self.size), self.size, []
        for e, kind, block, phi in zip(
            range(self.core.size, size), self.kinds, self.blocks, self.scalars(inputs), strict=True
        ):
            gradient = times(phi + block.shift, stack(rows[size + e], rows[2 * size + e], 0), 1)
            conductance = rho_D[..., kind if kind >= 2 else 0] * diffusion[kind]
            drifting = drift[kind] * np.exp(log_rho + L / 2) * phi / np.sqrt(1 + dot(h, h))
            flux = times(drifting, h, 1) - times(conductance, apply(EYE + 0.7 * s, gradient), 1)
            carried.append(flux @ normal)
        return stack(*te.columns(core, self.core.size), *carried)

    def azimuthal_fluxes(self, inputs):
        """Return P_zz, Q_xzz, Q_yzz and R_zz, in the places that `moments.py` gives them."""
        P, _, Q, R_ij = self.central_fluxes(inputs)
        rows = 0, P[..., 2, 2], 0, 0, Q[..., 0, 2, 2], Q[..., 1, 2, 2], 0, R_ij[..., 2, 2], 0
        return stack(*rows[: self.core.size], *[0] * len(self.blocks))

    def sources(self, states):
        gas, (_, _, factors) = self.gas(states), self.coefficients(states)
        log_rho, _, L, _, h = te.unknowns(states[..., : self.core.size])
        rotation, vibration, masses = self.air.sources(gas, factors)
        unit = self.time / self.flow.freestream.density
        heating = -(rotation + vibration + dot(masses, FORMATION)) * unit / self.RT
        gains = [rotation / self.RT, vibration / self.RT, *te.columns(masses, 5)[2:]]

        A, B = self.core.collisions(states[..., : self.core.size])
        fluidity = self.mu / self.air.viscosity(gas.T, gas.Y)
        diatomic = dot(gas.Y, R * IS_MOLECULE) / dot(gas.Y, R)
        inelastic = 0.74 * factors[7] * diatomic * self.air.frequencies(gas)[0] * self.time
        M = times(2 / 3 * heating, EYE, 2) - times(fluidity, A, 2)
        N = -times(fluidity, B, 1) - times(2 * inelastic * np.exp(log_rho + 1.5 * L), h, 1)
        core = Moments(0, 0 * X, heating, M, N).rows(self.core.size)
        return stack(*te.columns(core, self.core.size), *(unit * gains[k] for k in self.kinds))

    def wall(self, points, log_T_wall, accommodation):
        """``log_T_wall`` is the logarithm of the wall's temperature over the stream's."""
        size, first, gas = self.size, self.core.size, self.gas(points)
        states, inflow = points[..., :first], points[..., size:]
        T_wall = self.flow.freestream.temperature * np.exp(log_T_wall)
        log_theta_wall = np.log(dot(gas.Y, R) * T_wall / self.RT)
        core = te.wall(self.core, states, inflow[..., :first], log_theta_wall, accommodation)

        log_rho, u, L, s, _ = te.unknowns(states)
        factors = [1] * 3
        if self.has_moments:
            jump, slip = np.log(gas.T / T_wall), u[..., 1] / np.exp(L / 2)
            inputs = np.arcsinh(3 * jump) / 2, np.log(1 + 10 * slip**2) / 3, 1 - accommodation
            factors = [np.exp(0.6 * z) for z in te.network(self.at_wall, stack(*inputs), 3, 3)]
        at_wall = rotation_at(T_wall, gas.Y) / self.RT, vibration_at(T_wall, gas.Y) / self.RT, 0
        chances = accommodation, accommodation, 0, *[self.flow.wall.catalysis] * 2
        laws = []
        for e, (kind, phi) in enumerate(zip(self.kinds, self.scalars(points), strict=True), first):
            theta = np.exp(L) if kind < 2 else R[kind] * gas.T / self.RT
            arriving = np.exp(log_rho) * np.sqrt(theta * (1 + s[..., 0, 0]) / (2 * np.pi))
            lost = 2 * chances[kind] / (2 - chances[kind]) * arriving * factors[min(kind, 2)]
            lost = lost * (phi - at_wall[min(kind, 2)])
            laws.append((inflow[..., e] + lost) / np.exp(log_rho + L / 2))
        return stack(*te.columns(core, first), *laws)


def weights(seed=0, spread=0.2):
    """Return a small closure for air with random weights."""
    closure = adj.TensorAirClosure(seed, 1 + seed % 2, 1, 1 + seed % 3)
    noise = np.random.default_rng(seed).normal(0, spread, closure.theta.size)
    return closure.with_theta(closure.theta + noise)
