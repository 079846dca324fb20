"""The transport, relaxation and reactions of the gas at one point, each with its derivatives.

The state w of the gas has log rho, log T, log T_rot, the rotational and vibrational energies per
mass, and the five mass fractions, all in SI units. A result is a row: the value, and then its
derivative in each entry of w.
"""

import math

import numpy as np

from ..support.arrays import Array
from ..support.jit import kernel, vectorisable
from .constants import ANY, Constants
from .species import MOLECULES

LOG_RHO, LOG_T, LOG_T_ROT, E_ROT, E_VIB, Y = range(6)
COUNT = 5  # species
STATE = Y + COUNT
# The processes: two relaxations, five reactions, and the rate of collisions that exchange rotation.
ROTATION, VIBRATION, FIRST_REACTION, INELASTIC, PROCESSES = 0, 1, 2, 7, 8

# Means over the molecules count this mass fraction more of each, so that a gas of atoms has them.
TRACE = 0.02
# SPARTA's collision energy for a dissociation leaves vibration out, and has this share of rotation.
ROTATIONAL_SHARE = 0.22
BREAKING_ROTATION = 1.5  # a molecule that breaks has so many times the mean rotational energy


@vectorisable
def _partner_sum(pairs: Array, i: int, w: Array, powers: Array, c: Constants, out: Array) -> None:
    """Store species i's sum over its partners; see `Constants`. ``powers`` are T^-omega."""
    out[:] = 0.0
    for k in range(COUNT):
        term = out[1 + Y + k] = pairs[i, k] * powers[i, k]
        out[0] += term * w[Y + k]
        out[1 + LOG_T] -= c.omega[i, k] * term * w[Y + k]


@vectorisable
def _powers(w: Array, c: Constants, powers: Array) -> None:
    for i in range(COUNT):
        for k in range(i + 1):
            powers[i, k] = powers[k, i] = math.exp(-c.omega[i, k] * w[LOG_T])


@kernel
def transport(states: Array, c: Constants) -> Array:
    """Return rows for the viscosity, and then for rho times each species' diffusivity.

    The viscosity follows the first-order mixing rule of Gupta and Yos. A diffusivity is that of a
    marked particle in the mixture. The result is indexed [point, quantity, column].
    """
    result = np.zeros((len(states), 1 + COUNT, 1 + STATE))
    powers, total = np.empty((COUNT, COUNT)), np.empty(1 + STATE)
    for p in range(len(states)):
        w = states[p]
        _powers(w, c, powers)
        for i in range(COUNT):
            _partner_sum(c.friction, i, w, powers, c, total)
            inverse = 1 / total[0]
            result[p, 0, 0] += w[Y + i] * inverse
            result[p, 0, 1 + Y + i] += inverse
            for k in range(1, 1 + STATE):
                result[p, 0, k] -= w[Y + i] * inverse * inverse * total[k]
            _partner_sum(c.drag, i, w, powers, c, total)
            inverse = result[p, 1 + i, 0] = 1 / total[0]
            for k in range(1, 1 + STATE):
                result[p, 1 + i, k] = -inverse * inverse * total[k]
    return result


@vectorisable
def oscillator(T: float, theta: float) -> tuple[float, float]:
    """Return a harmonic oscillator's energy over k, and its derivative in log T."""
    excited = math.exp(-theta / T)
    energy = theta * excited / (1 - excited)
    return energy, energy * theta / (T * (1 - excited))


@vectorisable
def _molecules(w: Array, c: Constants) -> float:
    """Return the gas constant of the molecules alone, with the `TRACE`."""
    total = 0.0
    for m in range(MOLECULES):
        total += c.gas_constant[m] * (w[Y + m] + TRACE)
    return total


@kernel
def _frequencies(w: Array, c: Constants, powers: Array, total: Array, out: Array) -> None:
    """Store rows for the rates of rotational and vibrational relaxation, as means by moles."""
    T, T_rot, x = math.exp(w[LOG_T]), math.exp(w[LOG_T_ROT]), math.exp(-w[LOG_T] / 3)
    rho_T, hot = math.exp(w[LOG_RHO]) * T, 0.82 * (T + 0.6 * T_rot)  # Parker's temperature
    molecules = _molecules(w, c)
    _powers(w, c, powers)
    out[:] = 0.0
    for m in range(MOLECULES):
        _partner_sum(c.collisions, m, w, powers, c, total)
        omega, parker, fit = c.omega[m, m], c.parker[m], c.vibration[m]
        first, second = parker[1] / math.sqrt(hot), parker[2] / hot
        chance = parker[0] + first + second
        cap = 1 / (1 + chance**4)  # no chance exceeds 1
        per_hot = -0.82 * cap * (0.5 * first + second) / (chance * hot)
        # For each energy: the relaxation in a collision, and its logarithm's derivatives.
        rotation = (
            (2.5 - omega) / (3.5 - omega) * chance * cap**0.25,
            per_hot * T,
            0.6 * per_hot * T_rot,
        )
        vibration = (
            math.exp(fit[0] + fit[1] * x + fit[2] * w[LOG_T]),
            fit[2] - fit[1] * x / 3,
            0.0,
        )
        for row, (factor, per_T, per_T_rot) in enumerate((rotation, vibration)):
            per_fraction = rho_T * factor * c.gas_constant[m] / molecules
            weight = per_fraction * (w[Y + m] + TRACE)
            for k in range(1 + STATE):
                out[row, k] += weight * total[k]
            out[row, 1 + LOG_RHO] += weight * total[0]
            out[row, 1 + LOG_T] += weight * total[0] * (1 + per_T)
            out[row, 1 + LOG_T_ROT] += weight * total[0] * per_T_rot
            out[row, 1 + Y + m] += per_fraction * total[0]
    for row in range(2):
        for m in range(MOLECULES):
            out[row, 1 + Y + m] -= out[row, 0] * c.gas_constant[m] / molecules


@kernel
def log_partitions(log_T: float, c: Constants, out: Array) -> None:
    """Store the logarithm of each partition function per volume, and its derivative in log T.

    Molecules are rigid rotors and harmonic oscillators. Energies count from N2 and O2 at rest.
    """
    T = math.exp(log_T)
    for s in range(COUNT):
        states = energy = 0.0
        for degeneracy, theta in c.levels[s]:
            if degeneracy:
                share = degeneracy * math.exp(-theta / T)
                states, energy = states + share, energy + share * theta / T
        power, formation = 1.5 + (s < MOLECULES), c.formation[s] / (c.gas_constant[s] * T)
        out[s, 1] = power + energy / states + formation
        if s < MOLECULES:
            excited = math.exp(-c.theta_vib[s] / T)
            states /= 1 - excited
            out[s, 1] += c.theta_vib[s] / T * excited / (1 - excited)
        out[s, 0] = c.log_partition[s] + power * log_T + math.log(states) - formation


@kernel
def _reaction(r: int, w: Array, c: Constants, partitions: Array, out: Array) -> None:
    """Store the row of a reaction's net rate, in events per volume and time."""
    a, b, first, second = c.reactions[r]
    rho, T, eta = math.exp(w[LOG_RHO]), math.exp(w[LOG_T]), c.exponents[r]
    lagging = ROTATIONAL_SHARE * math.exp(w[LOG_T_ROT]) if b == ANY else 0.0
    hot = lagging + (1 - ROTATIONAL_SHARE * (b == ANY)) * T
    # The reverse rate is the forward one at T, over the constant of equilibrium.
    log_K = partitions[first, 0] + partitions[second, 0] - partitions[a, 0]
    d_log_K = partitions[first, 1] + partitions[second, 1] - partitions[a, 1]
    forward = math.exp(eta * math.log(hot) - c.activations[r] / hot) * rho / c.mass[a]
    partner = 1.0
    if b != ANY:
        log_K, d_log_K = log_K - partitions[b, 0], d_log_K - partitions[b, 1]
        forward, partner = forward * rho / c.mass[b], w[Y + b]
    reverse = math.exp(eta * w[LOG_T] - c.activations[r] / T - log_K)
    reverse *= rho * rho / (c.mass[first] * c.mass[second])
    gain, loss = forward * w[Y + a] * partner, reverse * w[Y + first] * w[Y + second]
    per_hot = gain * (eta + c.activations[r] / hot) / hot

    out[:] = 0.0
    out[0], out[1 + LOG_RHO] = gain - loss, (1 + (b != ANY)) * gain - 2 * loss
    out[1 + LOG_T] = per_hot * (hot - lagging) - loss * (eta + c.activations[r] / T - d_log_K)
    out[1 + LOG_T_ROT] = per_hot * lagging
    out[1 + Y + a] += forward * partner
    out[1 + Y + first] -= reverse * w[Y + second]
    out[1 + Y + second] -= reverse * w[Y + first]
    if b != ANY:
        out[1 + Y + b] += forward * w[Y + a]
        out *= c.prefactors[r, b]
        return
    partners = 0.0
    for k in range(COUNT):
        partners += c.prefactors[r, k] * rho * w[Y + k] / c.mass[k]
    out *= partners
    out[1 + LOG_RHO] += out[0]
    for k in range(COUNT):
        out[1 + Y + k] += (gain - loss) * c.prefactors[r, k] * rho / c.mass[k]


@kernel
def rates(states: Array, c: Constants) -> Array:
    """Return a row for each process, indexed [point, process, column].

    The two relaxations are the power per volume that goes into rotation and into vibration. The
    reactions are events per volume and time, and INELASTIC is a frequency.
    """
    result = np.zeros((len(states), PROCESSES, 1 + STATE))
    powers, total = np.empty((COUNT, COUNT)), np.empty(1 + STATE)
    frequencies, partitions, lack = (
        np.empty((2, 1 + STATE)),
        np.empty((COUNT, 2)),
        np.empty(1 + STATE),
    )
    for p in range(len(states)):
        w, out = states[p], result[p]
        rho, T = math.exp(w[LOG_RHO]), math.exp(w[LOG_T])
        _frequencies(w, c, powers, total, frequencies)
        for row in (ROTATION, VIBRATION):
            lack[:] = 0.0  # of this energy, per mass, beside its value in equilibrium at T
            lack[0], lack[1 + E_ROT + row] = -w[E_ROT + row], -1.0
            for m in range(MOLECULES):
                energy, change = oscillator(T, c.theta_vib[m]) if row == VIBRATION else (T, T)
                lack[1 + Y + m] = c.gas_constant[m] * energy
                lack[0] += c.gas_constant[m] * energy * w[Y + m]
                lack[1 + LOG_T] += c.gas_constant[m] * change * w[Y + m]
            for k in range(1, 1 + STATE):
                out[row, k] = rho * (frequencies[row, k] * lack[0] + frequencies[row, 0] * lack[k])
            out[row, 0] = rho * frequencies[row, 0] * lack[0]
            out[row, 1 + LOG_RHO] += out[row, 0]

        # Only the molecules' collisions are inelastic, so their share of the particles counts.
        diatomic = everything = 0.0
        for s in range(COUNT):
            everything += c.gas_constant[s] * w[Y + s]
            diatomic += c.gas_constant[s] * w[Y + s] * (s < MOLECULES)
        share = diatomic / everything
        for k in range(1 + STATE):
            out[INELASTIC, k] = share * frequencies[ROTATION, k]
        for s in range(COUNT):
            per_fraction = c.gas_constant[s] * ((s < MOLECULES) - share) / everything
            out[INELASTIC, 1 + Y + s] += per_fraction * frequencies[ROTATION, 0]

        if c.prefactors[0, 0]:
            log_partitions(w[LOG_T], c, partitions)
            for r in range(len(c.reactions)):
                _reaction(r, w, c, partitions, out[FIRST_REACTION + r])
    return result


@kernel
def production(states: Array, rows: Array, factors: Array, c: Constants) -> Array:
    """Return the sources, per volume, of rotational and vibrational energy and of each species.

    ``rows`` are the `rates`, and ``factors[point, process]`` multiply them. The result is indexed
    [point, source, column]. After the columns of a row come the derivatives in those factors.
    """
    result = np.zeros((len(states), 2 + COUNT, 1 + STATE + PROCESSES))
    effect = np.empty(2 + COUNT)  # of a unit of one process, on each source
    for p in range(len(states)):
        w, out = states[p], result[p]
        molecules = _molecules(w, c)
        for process in range(INELASTIC):
            effect[:] = 0.0
            rate = factors[p, process] * rows[p, process, 0]
            if process < FIRST_REACTION:
                effect[process] = 1.0
            else:
                reaction = c.reactions[process - FIRST_REACTION]
                for place, s in enumerate(reaction):
                    if s != ANY:
                        effect[2 + s] += c.mass[s] if place >= 2 else -c.mass[s]
                # A molecule that breaks takes internal energy with it.
                for row in range(2 if reaction[1] == ANY else 0):
                    per_energy = -c.mass[0] * c.gas_constant[0] / molecules
                    per_energy *= BREAKING_ROTATION if row == ROTATION else 1.0
                    effect[row] = per_energy * w[E_ROT + row]
                    out[row, 1 + E_ROT + row] += rate * per_energy
                    for m in range(MOLECULES):
                        out[row, 1 + Y + m] -= rate * effect[row] * c.gas_constant[m] / molecules
            for source in range(2 + COUNT):
                out[source, 1 + STATE + process] = effect[source] * rows[p, process, 0]
                if effect[source]:
                    for k in range(1 + STATE):
                        out[source, k] += effect[source] * factors[p, process] * rows[p, process, k]
    return result
