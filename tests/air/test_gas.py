"""The gas alone, against measurements, Cantera, SPARTA and two published relaxations."""

from functools import cache

import numpy as np
import pytest

from benchmarks.validation import air_gas


@cache
def rows_of(comparison):
    return list(comparison())


def values(comparison, *words):
    """Return ours and the reference's, from the rows whose label has any of the words."""
    rows = [row[1:] for row in rows_of(comparison) if any(w in row[0] for w in words or [""])]
    assert rows
    return np.transpose(rows)


@pytest.mark.parametrize(("gas", "tolerance"), [("nitrogen", 0.03), ("air", 0.1)])
def test_the_viscosity_is_the_measured_one(gas, tolerance):
    """The collision data begin at 300 K. Those of N2 with O2 are the least certain."""
    ours, measured = values(air_gas.viscosity, *(f"{gas}, {T} K" for T in (300, 500, 1000, 2000)))
    assert ours == pytest.approx(measured, rel=tolerance)


def test_air_reacts_until_it_has_canteras_equilibrium():
    """Rigid rotors and harmonic oscillators have too few states, which shows in the last traces."""
    ours, theirs = values(air_gas.equilibrium)
    assert ours == pytest.approx(theirs, abs=0.01)
    assert ours == pytest.approx(theirs, rel=0.25)


@pytest.mark.parametrize("energy", ["rotation", "vibration"])
def test_an_energy_relaxes_as_in_sparta(energy):
    ours, theirs = values(air_gas.sparta, energy)
    assert ours == pytest.approx(theirs, rel=0.1)


def test_air_reacts_as_in_sparta():
    ours, theirs = values(air_gas.sparta, ", T,")
    assert ours == pytest.approx(theirs, rel=0.1)
    ours, theirs = values(air_gas.sparta, "Y_")
    assert ours == pytest.approx(theirs, abs=0.02)


def test_each_reaction_has_spartas_rate():
    ours, theirs = values(air_gas.counted_rates, "exchange")
    assert ours == pytest.approx(theirs, rel=0.1)
    ours, theirs = values(air_gas.counted_rates, "breaking")
    assert np.abs(np.log2(ours / theirs)).max() < 1


def test_with_the_same_rates_a_box_cools_as_haas_and_mcdonalds_does():
    _, ours, theirs = zip(*air_gas.haas(air_gas.PARK_1985), strict=True)
    assert ours == pytest.approx(theirs, rel=0.05)


def test_air_relaxes_behind_marrones_shock():
    """Its rates are older than ours, so a species may be off by a factor of two."""
    ours, theirs = values(air_gas.marrone, "T,", "rho,")
    assert ours == pytest.approx(theirs, rel=0.05)
    ours, theirs = values(air_gas.marrone, "O")
    assert np.abs(np.log2(ours / theirs)).max() < 1
