"""Random gases, shocks and closures for the property tests."""

import numpy as np
from hypothesis import strategies as st

import adjshock as adj

PAPER_GRID = adj.Grid(-0.02, 0.01, 256)

gases = st.builds(
    adj.Gas,
    st.floats(50, 4000),
    st.floats(1.2, 5 / 3),
    st.floats(5e-6, 5e-5),
    st.floats(0.5, 1),
    st.floats(0.5, 1),
)
shocks = st.builds(adj.Shock, st.floats(1.2, 8), gases, st.floats(0.1, 1e5), st.floats(50, 1000))
schemes = st.sampled_from(["central", "roe"])
seeds = st.integers(0, 2**32 - 1)

# Mild enough that every one of `shocks` is smooth.
power_laws = st.builds(
    adj.PowerLaw,
    kappa0=st.floats(0, 1),
    k0_star=st.floats(-0.3, 0.3),
    k0_dstar=st.floats(-1, 2),
    **{f"beta{i}": st.floats(0, 0.5) for i in (1, 2, 3)},
    **{f"gamma{i}": st.floats(0.6, 1) for i in (1, 2, 3)},
    **{f"{name}{i}": st.floats(-0.5, 0.2) for name in ("beta", "gamma") for i in (4, 5)},
)


def network(seed=0, width=4, depth=2, spread=0.05):
    """Return a network that differs from Navier-Stokes."""
    closure = adj.NeuralClosure(seed, width, depth)
    noise = np.random.default_rng(seed).normal(0, spread, closure.theta.size)
    return closure.with_theta(closure.theta + noise)


networks = st.builds(network, seeds, st.integers(1, 12), st.integers(1, 3), st.floats(0, 3))


def grid_for(shock, closure, cells):
    """Return a grid that holds the shock."""
    x = adj.solve(shock, closure).x
    return adj.Grid(1.2 * x[0], 1.2 * x[-1], cells)


def local_states(shock, seed, points=40):
    """Return rows rho, T, rho_x, u_x, T_x, with gradients of both signs and many sizes."""
    random = np.random.default_rng(seed)
    states = [random.uniform(*shock.ends(name), points) for name in ("rho", "T")]
    sizes = random.choice([-1, 1], (3, points)) * 10 ** random.uniform(-5, 0.5, (3, points))
    return np.array([*states, *(sizes.T * shock.upstream).T / shock.mean_free_path])


def with_noise(profile, level, seed):
    """Add independent noise, ``level`` times the jump, to rho, u and T."""
    random = np.random.default_rng(seed)
    noisy = {
        name: profile.fields[name]
        + level * profile.shock.jump(name) * random.normal(size=profile.x.size)
        for name in ("rho", "u", "T")
    }
    return profile.replace(**noisy)
