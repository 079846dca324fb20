"""The peer of a planar body's kernels: JAX, differentiating face by face.

It shares our grid, the wall's law, Newton's iteration and the LU. The algebra of the closure's
fluxes is ours too, traced by JAX. To save work, the network is differentiated only in s and h, and
each later step only in the arguments that it has.
"""

from functools import partial
from types import FunctionType

import numpy as np

from adjshock.body import kernels, system
from adjshock.body.stencils import JUMP, LEFT_BEND, MEAN, RIGHT_BEND
from adjshock.closures import tensor_gas
from adjshock.equations2d import moments, tensors

from .compilers import load_jax

BACKEND = load_jax()
jax, jnp, jit = BACKEND.jax, BACKEND.xp, BACKEND.jit


def _as_python(module, **replaced):
    """Return a module's names, with its compiled helpers as plain functions that JAX can trace."""
    names = vars(module) | replaced
    for name, value in names.items():
        if hasattr(value, "py_func"):
            names[name] = FunctionType(value.py_func.__code__, names)
    return names


ALGEBRA = _as_python(
    moments, **{k: v for k, v in _as_python(tensors).items() if isinstance(v, FunctionType)}
)
FORMS = np.array([term[2][:3] for term in tensor_gas.TERMS.values()], float).T[..., None]
FACTORS = np.array([term[:2] for term in tensor_gas.TERMS.values()]).T


def network(theta, width, inputs, count):
    """Return ``count`` outputs, from the parameters at the start of ``theta``.

    Here and below, the points run along the last axis.
    """
    ends = np.cumsum([count, len(inputs) * width, width, count * width])
    constants, first, biases, second, _ = jnp.split(theta, ends)
    hidden = jnp.tanh(first.reshape(width, -1) @ jnp.stack(inputs) + biases[:, None])
    return second.reshape(count, width) @ (hidden - jnp.tanh(biases)[:, None]) + constants[:, None]


def coefficients(theta, width, moments):
    xx, xy, yy, x, y = moments
    zz, sx, sy = -xx - yy, xx * x + xy * y, xy * x + yy * y
    S, D, H = (
        (xx * xx + 2 * xy * xy + yy * yy + zz * zz) / 1.5,
        zz * (xx * yy - xy * xy),
        x * x + y * y,
    )
    inputs = [
        jnp.log(1 + 100 * S) / 4,
        jnp.arcsinh(40 * D / (S + 0.01)) / 2,
        jnp.log(1 + H / (0.3 * S + 0.01)) / 4,
        jnp.arcsinh(10 * (x * sx + y * sy) / (H + 0.3 * S + 0.01)) / 2,
        jnp.log(1 + 100 * (sx * sx + sy * sy) / (H + 0.3 * S + 0.01)) / 4,
    ]
    z = network(theta, width, inputs, tensor_gas.COUNT)
    values = FORMS[0] + FORMS[1] * jnp.where(FORMS[2] != 0, jnp.exp(FORMS[2] * z), z)
    volume, edge = 1 - 0.75 * S + D, tensor_gas.ROOM_WIDTH**2
    room = volume * jnp.sqrt((1 + edge) / (volume * volume + edge))
    damping = 1 / jnp.sqrt(1 + H), 1 / jnp.sqrt(1 + 1.5 * S), 1 / (1 + H), 1 / (H + 0.1)
    factors = 1, 1 - 1 / (1 + 100 * (S + H)), room, *damping, S, H
    return jnp.stack(
        [v * factors[a] * factors[b] for v, a, b in zip(values, *FACTORS, strict=True)]
    )


def boosted(state, terms):
    (u, v), (mass, x, y, energy, xx, xy, yy, N_x, N_y) = state[1:3], terms
    square = u * u + v * v
    energy = energy + u * x + v * y + 0.5 * mass * square
    N_x = N_x + 2 * (xx * u + xy * v + energy * u) + square * x
    N_y = N_y + 2 * (xy * u + yy * v + energy * v) + square * y
    xx, yy = xx + u * (2 * x + mass * u), yy + v * (2 * y + mass * v)
    xy = xy + u * y + v * (x + mass * u)
    return jnp.stack(
        jnp.broadcast_arrays(mass, x + mass * u, y + mass * v, energy, xx, xy, yy, N_x, N_y)
    )


def closure_flux(gas, state, gradients, c):
    """Return the closure's departure from the fluxes of a Maxwellian."""
    s, h, root = tuple(state[4:7]), tuple(state[7:]), jnp.exp(state[3] / 2)
    p, mu = jnp.exp(state[0]) * root * root, jnp.exp(gas.viscosity_exponent * state[3])
    convective = ALGEBRA["_convective"](s, h, 1.0, list(c), False)
    diffusive = ALGEBRA["_diffusive"](1.0, s, h, list(c), [*gradients, 0, 0, 0, 0], False)
    powers, resting = (0, 0, 0, 1, 1, 1, 1, 2, 2), (0, 1, 0, 0, 0, 0, 0, 5, 0)
    parts = zip(convective, diffusive, powers, resting, strict=True)
    terms = [p * root**n * (a - rest) + mu * root ** (n and n + 1) * b for a, b, n, rest in parts]
    return boosted(state, terms)


def collisions(gas, state, c):
    """Return the sources of the five moments, in the gas's frame."""
    terms = ALGEBRA["_relaxation"](tuple(state[4:7]), tuple(state[7:]), 1.0, list(c))
    of_A = -jnp.exp(2 * state[0] + (2 - gas.viscosity_exponent) * state[3])
    units = 3 * [of_A] + 2 * [2 * gas.prandtl * jnp.exp(state[3] / 2) * of_A]
    return [a * b for a, b in zip(units, terms, strict=True)]


def source(gas, state, c):
    return boosted(state, [0, 0, 0, 0, *collisions(gas, state, c)])


def rusanov(gas, kept, mean, jump):
    """``gas`` is a model's `Thermodynamics`."""
    pressure_jump = (1 - kept) * (jump[0] + jump[3])
    jump = [each if k == 1 else kept * each for k, each in enumerate(jump)]
    jump[0] += pressure_jump / gas.gamma
    jump[3] += pressure_jump * (1 - 1 / gas.gamma)
    sides = mean - jnp.stack(jump) / 2, mean + jnp.stack(jump) / 2
    roots = [jnp.exp(side[3] / 2) for side in sides]
    halves = [gas.sound / 2 * root for root in roots]
    waves = [jnp.sqrt(side[1] ** 2 + c * c) + c for side, c in zip(sides, halves, strict=True)]
    speed, total = jnp.sqrt(jnp.sqrt(waves[0] ** 4 + waves[1] ** 4)), 0
    sizes, shifts = gas.carried.T[..., None]
    for side, root, sign in zip(sides, roots, (0.5, -0.5), strict=True):
        rho, rate = jnp.exp(side[0]), side[1] / 2 + sign * speed
        p, (xx, xy, yy, x, y) = rho * root * root, side[4:9]
        M = (rate * p * each for each in (1 + xx, xy, 1 + yy))
        N = p * root * (2 * rate * x + 2.5 * root), 2 * rate * p * root * y
        core = boosted(side, (rate * rho, p / 2, 0, rate * p / (gas.gamma - 1), *M, *N))
        total += jnp.vstack((core, rate * rho * (sizes * jnp.exp(side[9:]) - shifts)))
    return total


def limiter(left, right):
    return 1 / (1 + (left * left + right * right) / kernels.BEND**2)


def by_each(function, *arguments, index):
    """Return a function's Jacobian in one argument, indexed [input, output, point]."""
    x = arguments[index]
    linear = jax.linearize(lambda x: function(*arguments[:index], x, *arguments[index + 1 :]), x)[1]
    return jax.vmap(lambda unit: linear(jnp.broadcast_to(unit[:, None], x.shape)))(jnp.eye(len(x)))


def with_network(function, theta, width, state, *others):
    """Return the Jacobian in the state of ``function(state, *others, coefficients)``."""
    network = partial(coefficients, theta, width)
    c, dc = network(state[4:]), by_each(network, state[4:], index=0)
    through_c = jax.vmap(jax.linearize(partial(function, state, *others), c)[1])(dc)
    return by_each(function, state, *others, c, index=0).at[4:].add(through_c)


class MonatomicTerms:
    """A `TensorModel`'s terms. Each method gives values, and perhaps a Jacobian as `by_each`."""

    def __init__(self, model):
        self.gas, self.width = model.gas, model.closure.width

    def fluxes(self, theta, state, gradients, differentiate):
        """The Jacobian in the state is followed by that in the gradients."""
        flux, c = partial(closure_flux, self.gas), coefficients(theta, self.width, state[4:])
        if not differentiate:
            return flux(state, gradients, c), None, None
        per_state = with_network(flux, theta, self.width, state, gradients)
        return flux(state, gradients, c), per_state, by_each(flux, state, gradients, c, index=1)

    def sources(self, theta, state, differentiate):
        function = partial(source, self.gas)
        values = function(state, coefficients(theta, self.width, state[4:]))
        return values, with_network(function, theta, self.width, state) if differentiate else None


class JaxBodySystem(system.BodySystem):
    """A `BodySystem` like another, for Newton's method at second order with these ``terms``."""

    def __init__(self, like, model, terms):
        super().__init__(like.flow, like.grid, model.unknowns, like)
        self._terms, self._thermodynamics = terms, model.thermodynamics
        residual = partial(self._evaluate, differentiate=False)
        self._residual = jit(residual)
        self._both = jit(partial(self._evaluate, differentiate=True))
        self._gradient = jit(
            jax.grad(lambda theta, state, weights: jnp.sum(weights * residual(theta, state)))
        )

    def balances(self, model, state, order, rate, differentiate):
        if differentiate:
            return tuple(map(np.array, self._both(model.closure.theta, state)))
        return np.array(self._residual(model.closure.theta, state)), np.empty((0, 0, 0))

    def parameter_gradient(self, solution, adjoint, on_wall_fluxes):
        """Do what `adjoint_gradients` does for one adjoint. Only the wall's part is ours."""
        weights, nodes = adjoint.reshape(-1, self.size).copy(), self.wall_nodes
        of_wall, on_fluxes = solution.linearisation.wall.adjoint(weights[nodes])
        on_fluxes += on_wall_fluxes.reshape(-1, self.size)
        weights[nodes] = np.einsum("ie,iek->ik", on_fluxes, self.per_wall_area)
        theta, state = solution.model.closure.theta, solution.root.state
        return of_wall + np.asarray(self._gradient(theta, state, weights))

    def _evaluate(self, theta, state, differentiate):
        faces, (count, size) = self.mesh.faces, state.shape
        to_frame, from_frame = (self.unknowns.rotations(faces.normals * [1, k]) for k in (1, -1))
        signs = np.where(faces.mirrored[..., None], faces.mirror, 1.0)
        nodes = jnp.vstack((state, self.freestream))[faces.nodes] * signs
        sums = jnp.einsum("pnk,pek->nep", faces.weights @ nodes, to_frame)
        bends = [sums[n, 0] + sums[n, 3] for n in (LEFT_BEND, RIGHT_BEND)]
        opening, both_bends = limiter(*bends), sums[LEFT_BEND] + sums[RIGHT_BEND]
        correction = (sums[LEFT_BEND] - sums[RIGHT_BEND]) / 6 - sums[JUMP]
        mean, jump = sums[MEAN] - opening * both_bends / 12, sums[JUMP] + opening * correction
        jump, gradients = jump.at[0].add(-self.mesh.suction), sums[1:3].reshape(2 * size, -1)
        upwind = partial(rusanov, self._thermodynamics, faces.dissipation)
        flux, per_mean, per_gradients = self._terms.fluxes(theta, mean, gradients, differentiate)
        sources, per_state = self._terms.sources(theta, state.T, differentiate)
        fluxes = jnp.einsum("pek,kp->pe", from_frame, flux + upwind(mean, jump))
        sizes, volumes = faces.sizes[..., 0], self.mesh.plane_areas
        balances, targets = -(volumes * sources).T, np.where(faces.cells < 0, count, faces.cells)
        balances = balances.at[targets].add(sizes[..., None] * fluxes[:, None], mode="drop")
        if not differentiate:
            return balances

        per_mean += by_each(upwind, mean, jump, index=0)
        per_jump = by_each(upwind, mean, jump, index=1)
        per_opening = jnp.sum(
            per_jump * correction[:, None] - per_mean * both_bends[:, None] / 12, 0
        )
        in_pressure = np.isin(np.arange(size), (0, 3))[:, None, None]
        per_bends = [
            opening * (sign * per_jump / 6 - per_mean / 12) + in_pressure * per_opening * change
            for sign, change in zip(
                (1, -1), jax.vmap(jax.grad(limiter, (0, 1)))(*bends), strict=True
            )
        ]
        per_gradients = per_gradients.reshape(2, size, size, -1)
        local = jnp.stack((per_mean, *per_gradients, (1 - opening) * per_jump, *per_bends))
        turned = jnp.einsum("pae,nkep,pkb->pnab", from_frame, local, to_frame)
        weights = np.delete(faces.weights, 3, axis=1)  # a planar flow has no hoop terms
        by_node = jnp.einsum("pnq,pnab->pqab", weights, turned) * signs[:, :, None]
        blocks = jnp.zeros((self.pattern.rows.size, size, size))
        slots = np.where(self._slots[0] < 0, len(blocks), self._slots[0])
        for side in range(2):
            scaled = sizes[:, side, None, None, None] * by_node
            blocks = blocks.at[slots[:, side]].add(scaled, mode="drop")
        return balances, blocks.at[self.pattern.diagonal].add(-(volumes * per_state).T)
