"""Published results that closures with walls are compared with."""

import math
from functools import partial

import numpy as np

import adjshock as adj

# DSMC of a cylinder in argon, from Lofthouse's thesis (2008), as quoted in the repository
# jovbos2208/GPU_DSMC. By Mach number and his Knudsen number: the molecules per m^3, the speed, the
# wall's temperature, the drag in N/m and the peak heat flux in kW/m^2.
LOFTHOUSE = {
    (10, 0.002): (2.124e21, 2624, 500, 187.6, 89.80),
    (10, 0.01): (4.247e20, 2624, 500, 40.02, 39.13),
    (10, 0.05): (8.494e19, 2624, 500, 8.866, 15.85),
    (10, 0.25): (1.699e19, 2624, 500, 2.092, 5.926),
    (25, 0.002): (2.124e21, 6585, 1500, 1171, 1746),
    (25, 0.01): (4.247e20, 6585, 1500, 250.8, 749.6),
    (25, 0.05): (8.494e19, 6585, 1500, 56.92, 304.5),
    (25, 0.25): (1.699e19, 6585, 1500, 13.19, 108.2),
}

# The drag coefficient of a whole sphere at Mach 4, by Reynolds number: unpublished DSMC from that
# repository. Its Knudsen numbers are 0.3, 0.1 and 0.03, and it calls the last run unconverged.
SPHERE = {16.6: 2.125, 50: 1.651, 166: 1.346}

# The linearised Boltzmann equation for hard spheres: the shear stress in Couette flow (Sone, Takata
# & Ohwada, 1990), the heat flux in Fourier flow (Sone, 2007), and the mean velocity in Poiseuille
# flow (Ohwada, Sone & Aoki, 1989), as tabulated in the repository olegrog/latex. Each entry has the
# tables' Knudsen number k and their value. `tensor-argon` is trained on the second set.
LINEAR = {"Couette": (0.1, 0.203), "Fourier": (0.1, 0.3246), "Poiseuille": (0.1, 1.1930)}
THINNER = {"Couette": (0.15, 0.2768), "Fourier": (0.1585, 0.4329), "Poiseuille": (0.15, 0.9938)}
HARD_SPHERES = adj.Gas(208.12, 5 / 3, 2.295e-5, 0.5, 2 / 3)


def lofthouse_case(mach, knudsen):
    """Return the flow, its drag and its peak heat flux, in SI units."""
    molecules, speed, wall, drag, heating = LOFTHOUSE[mach, knudsen]
    gas = adj.Gas(208.12, 5 / 3, 5.071e-5 * 0.3**0.734, 0.734, 2 / 3)
    density = molecules * 1.380649e-23 / gas.gas_constant
    stream = adj.Freestream(gas=gas, temperature=200, speed=speed, density=density)
    return adj.ExternalFlow(adj.Body.cylinder(0.1524), stream, adj.Wall(wall)), drag, 1e3 * heating


def sphere_case(reynolds):
    """Return the flow over the sphere. Its Reynolds number is that of the free stream."""
    gas = adj.Gas(208.12, 5 / 3, 2.295e-5, 0.81, 2 / 3)
    density = reynolds * gas.viscosity_at(47.4) / (513 * 0.1)
    stream = adj.Freestream(gas=gas, temperature=47.4, speed=513, density=density)
    return adj.ExternalFlow(adj.Body.sphere(0.05), stream, adj.Wall(300))


def linear_target(name, k, value):
    """Return an entry of `LINEAR` as a target, in a channel that is barely out of equilibrium."""
    gas, T, p, small = HARD_SPHERES, 300.0, 10.0, 1e-3
    c, rho = math.sqrt(2 * gas.gas_constant * T), p / (gas.gas_constant * T)
    width, label = gas.viscosity * c / (1.270042 * k * p), f"linear {name} flow at k = {k}"
    channel, load = partial(adj.Channel, width, rho, adj.Wall(T), gas=gas), small * p * value / 2
    if name == "Couette":
        sliding = channel(adj.Wall(T, small * c))
        return adj.ChannelProfile(sliding, loads={"shear": [load, -load]}, label=label)
    if name == "Fourier":
        heated = channel(adj.Wall(T * (1 + small)))
        return adj.ChannelProfile(heated, loads={"heat_flux": [c * load, -c * load]}, label=label)
    forced = channel(adj.Wall(T), acceleration=small * p / (rho * width))
    return adj.ChannelProfile(forced, [width / 2], v=[small * c * value], widths=width, label=label)


def linear_errors(closure):
    """Return a closure's relative errors in the three quantities of `LINEAR`."""
    couette, fourier, poiseuille = targets = [linear_target(k, *v) for k, v in LINEAR.items()]
    sliding, heated, forced = (adj.solve_channel(each.channel, closure) for each in targets)
    return {
        "Couette": sliding.loads.shear[0] / couette.loads.shear[0] - 1,
        "Fourier": heated.loads.heat_flux[0] / fourier.loads.heat_flux[0] - 1,
        "Poiseuille": np.trapezoid(forced.v, forced.x) / forced.channel.width / poiseuille.v[0] - 1,
    }
