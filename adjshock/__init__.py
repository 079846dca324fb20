"""Rarefied flow over bodies, between walls and in shocks, with calibrated closures. Units are SI.

Names load on first use, so that importing the package costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .body.solve import solve_body as solve_body
    from .calibration.apriori import AprioriObjective as AprioriObjective
    from .calibration.fit import Fit as Fit
    from .calibration.fit import calibrate as calibrate
    from .calibration.gradient_check import check_gradient as check_gradient
    from .calibration.objective import Objective as Objective
    from .channel.solve import solve_channel as solve_channel
    from .closures.base import Closure as Closure
    from .closures.check import check_closure as check_closure
    from .closures.moment import MomentClosure as MomentClosure
    from .closures.neural import NeuralClosure as NeuralClosure
    from .closures.power_law import PowerLaw as PowerLaw
    from .closures.tensor import TensorMomentClosure as TensorMomentClosure
    from .closures.tensor_power_law import TensorPowerLaw as TensorPowerLaw
    from .dsmc.channel import run_channel_dsmc as run_channel_dsmc
    from .dsmc.shock import run_dsmc as run_dsmc
    from .dsmc.tube import simulate_dsmc as simulate_dsmc
    from .io.read import read_profile as read_profile
    from .io.read_body import read_body as read_body
    from .io.read_body import read_field as read_field
    from .io.read_body import read_surface as read_surface
    from .io.read_channel import read_channel as read_channel
    from .io.read_history import read_history as read_history
    from .io.sparta_dumps import read_sparta as read_sparta
    from .io.sparta_input import write_sparta as write_sparta
    from .io.stored.bundled import argon_body as argon_body
    from .io.stored.bundled import argon_channel as argon_channel
    from .io.stored.bundled import argon_dsmc as argon_dsmc
    from .io.stored.bundled import argon_flow as argon_flow
    from .io.stored.closures import load_closure as load_closure
    from .io.vtk import write_vtk as write_vtk
    from .physics.body import Body as Body
    from .physics.body_result import BodyResult as BodyResult
    from .physics.channel import Channel as Channel
    from .physics.channel_profile import ChannelProfile as ChannelProfile
    from .physics.compare import density_error as density_error
    from .physics.compare import profile_error as profile_error
    from .physics.external_flow import ExternalFlow as ExternalFlow
    from .physics.external_flow import Freestream as Freestream
    from .physics.flow_field import FlowField as FlowField
    from .physics.gas import AIR as AIR
    from .physics.gas import ARGON as ARGON
    from .physics.gas import HELIUM as HELIUM
    from .physics.gas import KRYPTON as KRYPTON
    from .physics.gas import NEON as NEON
    from .physics.gas import NITROGEN as NITROGEN
    from .physics.gas import XENON as XENON
    from .physics.gas import Gas as Gas
    from .physics.history import History as History
    from .physics.metrics import local_knudsen as local_knudsen
    from .physics.metrics import shock_metrics as shock_metrics
    from .physics.profile import Profile as Profile
    from .physics.shock import Shock as Shock
    from .physics.surface import Surface as Surface
    from .physics.tube import Tube as Tube
    from .physics.wall import Wall as Wall
    from .shock.grid import Grid as Grid
    from .shock.solve import solve as solve
    from .stability.check import check_stability as check_stability
    from .support.errors import AdjshockError as AdjshockError
    from .support.errors import AdjshockWarning as AdjshockWarning
    from .support.errors import IllPosedError as IllPosedError
    from .support.errors import InputError as InputError
    from .support.errors import NoSmoothShockError as NoSmoothShockError
    from .support.errors import SolveError as SolveError
    from .targets.stable_shock import StableShock as StableShock
    from .tube.simulate import simulate as simulate

_HOMES = {
    "body.solve": "solve_body",
    "calibration.apriori": "AprioriObjective",
    "calibration.fit": "Fit calibrate",
    "calibration.gradient_check": "check_gradient",
    "calibration.objective": "Objective",
    "channel.solve": "solve_channel",
    "closures.base": "Closure",
    "closures.check": "check_closure",
    "closures.moment": "MomentClosure",
    "closures.neural": "NeuralClosure",
    "closures.power_law": "PowerLaw",
    "closures.tensor": "TensorMomentClosure",
    "closures.tensor_power_law": "TensorPowerLaw",
    "dsmc.channel": "run_channel_dsmc",
    "dsmc.shock": "run_dsmc",
    "dsmc.tube": "simulate_dsmc",
    "io.stored.bundled": "argon_body argon_channel argon_dsmc argon_flow",
    "io.stored.closures": "load_closure",
    "io.read": "read_profile",
    "io.read_body": "read_body read_field read_surface",
    "io.read_channel": "read_channel",
    "io.read_history": "read_history",
    "io.vtk": "write_vtk",
    "io.sparta_dumps": "read_sparta",
    "io.sparta_input": "write_sparta",
    "physics.body": "Body",
    "physics.body_result": "BodyResult",
    "physics.channel": "Channel",
    "physics.channel_profile": "ChannelProfile",
    "physics.compare": "density_error profile_error",
    "physics.external_flow": "ExternalFlow Freestream",
    "physics.flow_field": "FlowField",
    "physics.gas": "AIR ARGON HELIUM KRYPTON NEON NITROGEN XENON Gas",
    "physics.history": "History",
    "physics.metrics": "local_knudsen shock_metrics",
    "physics.profile": "Profile",
    "physics.shock": "Shock",
    "physics.surface": "Surface",
    "physics.tube": "Tube",
    "physics.wall": "Wall",
    "shock.grid": "Grid",
    "shock.solve": "solve",
    "support.errors": (
        "AdjshockError AdjshockWarning IllPosedError InputError NoSmoothShockError SolveError"
    ),
    "stability.check": "check_stability",
    "targets.stable_shock": "StableShock",
    "tube.simulate": "simulate",
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'adjshock' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
