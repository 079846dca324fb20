"""The model that each command takes if the user names none."""

from argparse import Namespace

import numpy as np
import pytest
from scipy.special import ndtr

import adjshock as adj
from adjshock.cli.common import GAS_OPTIONS, gas_from

pytestmark = pytest.mark.usefixtures("no_figures")

THIN_CHANNEL = "channel --width 0.01 --density 1e-7 --right-velocity 500"
THIN_TUBE = "simulate --edges 0,0.01,0.02 --state 1e-7,0,300 --state 1e-8,0,300 --times 1e-5"


def test_a_shock_a_tube_and_a_channel_are_within_one_percent_of_dsmc(cli):
    assert "neural-argon" in cli("solve --mach 6 --out s.csv")[1]
    assert adj.profile_error(adj.read_profile("s.csv"), adj.argon_dsmc(6)) < 0.01
    assert cli("simulate --case sod")[1].startswith("tensor-argon")
    assert adj.profile_error(adj.read_history("history.csv"), adj.argon_flow("sod")) < 0.01
    assert cli("channel --case couette_fast")[1].startswith("tensor-argon")
    assert (
        adj.profile_error(adj.read_channel("channel.csv"), adj.argon_channel("couette_fast")) < 0.01
    )


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("solve --mach 3 --gas nitrogen", "pp18"),
        ("solve --mach 3 --scheme roe --grid -0.02 0.01 256", "neural-argon"),
        ("solve --mach 3 --closure km-m8", "km-m8"),
        ("channel --case mixed --gas air", "navier-stokes"),
        ("simulate --case sod --gas air --cells 40", "navier-stokes"),
    ],
)
def test_the_choice_suits_the_gas_and_the_options(cli, line, name):
    status, out, err = cli(line)
    assert (status, name in out.splitlines()[0], "warning" in err) == (0, True, False), err


def test_the_next_closure_is_used_and_named_where_the_best_has_no_solution(cli):
    status, out, err = cli("solve --mach 3,50 --gas nitrogen --out s.csv")
    assert (status, "pp18, navier-stokes" in out, "navier-stokes is used" in err) == (0, True, True)
    assert [adj.read_profile(f"s_M{m}.csv").label for m in (3, 50)] == ["pp18", "navier-stokes"]


def test_a_thin_channel_has_the_shear_of_free_molecules(cli):
    status, _, err = cli(f"{THIN_CHANNEL} --noise 0.02 --replicas 4 --bins 4")
    assert (status, "DSMC is used" in err) == (0, True), err
    shear = 1e-7 * 500 * np.sqrt(208.12 * 300 / (2 * np.pi))
    assert adj.read_channel("channel.csv").loads.shear == pytest.approx([shear, -shear], rel=0.06)


def test_a_thin_tube_has_the_density_of_free_molecules(cli):
    status, _, err = cli(f"{THIN_TUBE} --noise 0.02 --replicas 4")
    assert (status, "DSMC is used" in err) == (0, True), err
    history = adj.read_history("history.csv")
    expected = 1e-8 + 9e-8 * ndtr((0.01 - history.x) / (1e-5 * np.sqrt(208.12 * 300)))
    assert np.abs(history.rho[0] - expected).mean() < 0.03 * 9e-8


@pytest.mark.parametrize("line", [THIN_CHANNEL, THIN_TUBE])
@pytest.mark.parametrize("flags", ["--closure navier-stokes", "--cells 40", "--gas nitrogen"])
def test_thin_gas_that_gets_no_particles_gets_a_warning(cli, line, flags):
    status, _, err = cli(f"{line} {flags}")
    assert (status, "no closure holds" in err, "DSMC is used" in err) == (0, True, False), err


def test_a_real_gas_stays_real_unless_a_constant_is_changed():
    def gas(base=adj.ARGON, **flags):
        return gas_from(Namespace(**dict.fromkeys(("gas", *GAS_OPTIONS)) | flags), base)

    inert = adj.AIR.with_molecules("bird", reactions=False)
    assert gas(gas="air").description == adj.AIR.description
    assert gas(inert).description == inert.description
    assert gas(gas="air", gamma=1.3).mixture is None
