"""The standard atmosphere, against its printed tables and against its equations."""

import numpy as np
import pytest

import adjshock as adj
from tests.references.atmosphere import MASS, R0, state


def air(km):
    return adj.Freestream.at_altitude(1e3 * km, 7500)


@pytest.mark.parametrize(
    ("geopotential", "T", "p", "rho"),
    [
        (0, 288.15, 101325, 1.2250),
        (49.4, 270.65, 81.919, 1.0544e-3),
        (61.5, 241.25, 16.456, 2.3764e-4),
        (79.5, 197.65, 0.96649, 1.7035e-5),
        (84.0, 188.65, 0.43598, 8.0510e-6),  # printed without the fall in molar mass: 3e-4 in T
    ],
)
def test_the_standards_table_1(geopotential, T, p, rho):
    stream = air(R0 * geopotential / (R0 - geopotential))
    assert stream.density == pytest.approx(rho, 1e-4)
    assert stream.temperature == pytest.approx(T, 4e-4)
    # It follows from our molecules' masses, which have three figures and leave out CO2.
    assert stream.pressure == pytest.approx(p, 1e-3)


@pytest.mark.parametrize(
    ("km", "particles"),
    [
        (90, [5.547e19, 1.479e19, 2.443e17, 6.574e17, 3.976e14]),
        (95, [2.268e19, 5.83e18, 4.365e17, 2.583e17, 1.973e14]),
        (100, [9.210e18, 2.151e18, 4.298e17, 9.501e16, 1.133e14]),
        (110, [1.641e18, 2.621e17, 2.303e17, 1.046e16, 5.821e13]),
        (120, [3.726e17, 4.395e16, 9.275e16, 1.366e15, 3.888e13]),
        (150, [3.124e16, 2.750e15, 1.780e16, 5.0e13, 2.106e13]),
        (200, [2.925e15, 1.918e14, 4.050e15, 1.938e12, 1.310e13]),
    ],
)
def test_the_standards_table_8(km, particles):
    stream = air(km)
    moles = np.array([stream.composition[name] for name in ("N2", "O2", "O", "Ar", "He")])
    total = stream.density * 6.022169e26 / (moles @ MASS[:5])
    np.testing.assert_allclose(total * moles, particles, rtol=1e-3)


def test_between_the_rows_of_the_bundled_table():
    for km in np.geomspace(1, 1000, 150):
        (T, rho, *moles), stream = state(km), air(km)
        assert stream.temperature == pytest.approx(T, 2e-4)
        assert stream.density == pytest.approx(rho, 2e-4, 0)
        ours = [stream.composition.get(name, 0) for name in ("N2", "O2", "O", "Ar", "He", "H")]
        np.testing.assert_allclose(ours, moles, atol=1e-4)


def test_the_slope_has_no_kinks_of_its_own():
    km = np.linspace(125, 400, 1101)
    slopes = np.diff(np.log([(air(z).density, air(z).temperature) for z in km]), axis=0)
    assert np.abs(np.diff(slopes, 2, axis=0) / slopes[1:-1]).max() < 0.003


def test_another_models_values_and_bad_altitudes():
    values = {"density": 1e-8, "temperature": 400, "composition": {"N2": 3, "O": 1}}
    stream = adj.Freestream.at_altitude(120e3, 7000, **values)
    assert (stream, stream.altitude) == (adj.Freestream(None, adj.AIR, speed=7000, **values), 120e3)
    for altitude in (-1, 1.1e6, np.nan, "high"):
        with pytest.raises(adj.InputError, match="altitude"):
            adj.Freestream.at_altitude(altitude, 7000)
