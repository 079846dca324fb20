"""Trajectories as users save them."""

import numpy as np
import pytest

import adjshock as adj

TIME, ALTITUDE, SPEED = np.array([[0, 30, 90.0], [120e3, 101.5e3, 70e3], [7800, 7790, 6400]])
RHO, T = np.array([[2e-8, 4e-7, 8e-5], [350, 200, 220]])
FOOT = 0.3048


def read(path, headings, *columns, delimiter=","):
    np.savetxt(
        path / "t.csv", np.column_stack(columns), "%.12g", delimiter, header=headings, comments=""
    )
    return adj.read_trajectory(path / "t.csv")


def values(trajectory, *names):
    return [[getattr(stream, name) for stream in trajectory.streams] for name in names]


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("time,altitude,speed", (TIME, ALTITUDE, SPEED)),
        ("t (s),h (km),v (m/s),rho\ns,km,m/s,", (TIME, ALTITUDE / 1e3, SPEED, np.nan * TIME)),
        ("t (s),h (km),v (m/s)\ns,km,-", (TIME, ALTITUDE / 1e3, SPEED)),
        ("t,h,V", (TIME, ALTITUDE, SPEED)),
        ("Time (min),Altitude (km),Velocity (km/s)", (TIME / 60, ALTITUDE / 1e3, SPEED / 1e3)),
        ("t_s,alt_km,v_km_s", (TIME, ALTITUDE / 1e3, SPEED / 1e3)),
        ("T [sec],h_kft,vel_fps", (TIME, ALTITUDE / FOOT / 1e3, SPEED / FOOT)),
        ("time/s,height in feet,V_inf (ft/sec)", (TIME, ALTITUDE / FOOT, SPEED / FOOT)),
        ("Time,Alt,Airspeed\ns,km,m/s", (TIME, ALTITUDE / 1e3, SPEED)),
        ("Time,Alt,Airspeed\nsec,ft,fps", (TIME, ALTITUDE / FOOT, SPEED / FOOT)),
        ("t,z,geodetic altitude,v_inertial,v_rel", (TIME, 0 * TIME, ALTITUDE, SPEED + 400, SPEED)),
        ("t,alt [m],alt [km],speed_mps,T_wall", (TIME, ALTITUDE, ALTITUDE / 1e3, SPEED, T)),
        ("t,geopotential altitude,v", (TIME, ALTITUDE / (1 + ALTITUDE / 6356766), SPEED)),
        ("time,altitude,speed", (TIME[::-1], ALTITUDE[::-1], SPEED[::-1])),
    ],
)
def test_headings_and_units(headings, columns, tmp_path):
    trajectory = read(tmp_path, headings, *columns)
    np.testing.assert_allclose(values(trajectory, "altitude", "speed"), [ALTITUDE, SPEED])
    np.testing.assert_allclose(trajectory.times, TIME)
    assert trajectory.streams[0].temperature == pytest.approx(360)


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("rho,T", (RHO, T)),
        ("Air density (g/cm^3),Temperature (°C)", (RHO / 1e3, T - 273.15)),
        ("rho_inf [slug/ft^3],T_inf [degR]", (RHO / 515.3788, 1.8 * T)),
        ("density_kg_m3,temp_F", (RHO, 1.8 * T - 459.67)),
    ],
)
def test_the_files_own_air(headings, columns, tmp_path):
    trajectory = read(tmp_path, f"h,u,{headings}", ALTITUDE, SPEED, *columns)
    np.testing.assert_allclose(values(trajectory, "density", "temperature"), [RHO, T])
    assert trajectory.times is None


def test_guesses_and_omissions_are_announced(tmp_path):
    with pytest.warns(adj.AdjshockWarning, match="is read in km"):
        trajectory = read(tmp_path, "altitude,speed", ALTITUDE / 1e3, SPEED / 1e3)
    np.testing.assert_allclose(values(trajectory, "altitude", "speed"), [ALTITUDE, SPEED])
    with pytest.warns(adj.AdjshockWarning, match="2 row.s. below Mach 1.4"):
        trajectory = read(tmp_path, "t,h,v", TIME, [7e4, 1e4, -3], [6000, 380, 50])
    assert trajectory.times.tolist() == [0]
    with pytest.warns(adj.AdjshockWarning, match="'Dens2'.* may be the density"):
        read(tmp_path, "h,v,Dens2", ALTITUDE, SPEED, RHO)


@pytest.mark.parametrize(
    ("headings", "columns", "message"),
    [
        ("t,h", (TIME, ALTITUDE), "to be the speed"),
        ("", (ALTITUDE, SPEED), "to be the altitude"),
        ("h [furlong],v", (ALTITUDE, SPEED), "unknown unit"),
        ("h [km],v", (ALTITUDE, SPEED), "line 2: altitude"),
        ("h,speed,velocity", (ALTITUDE, SPEED, SPEED + 1), "could both be"),
        ("t,h,v", ([0, 1, 1], ALTITUDE, SPEED), "line 4: its time comes twice"),
        ("t,h,v", (TIME, ALTITUDE, [7000, np.nan, 6000]), "no number in line 3"),
        ("h,v", (ALTITUDE, -SPEED), "negative"),
        ("h,v [m/s]", (ALTITUDE, SPEED / 1e3), "no row above Mach 1.4"),
        ("h,v,rho", (ALTITUDE, SPEED, RHO * 1e3), "times the standard"),
    ],
)
def test_mistakes_are_refused(headings, columns, message, tmp_path):
    with pytest.raises(adj.InputError, match=message):
        read(tmp_path, headings, *columns)
