"""Rarefied flow over bodies, between walls and in shocks, with calibrated closures. Units are SI.

Names load on first use, so that importing the package costs next to nothing.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from .body.field import FlowField as FlowField
    from .body.geometry import Body as Body
    from .body.problem import ExternalFlow as ExternalFlow
    from .body.problem import Freestream as Freestream
    from .body.result import BodyResult as BodyResult
    from .body.solve import solve_body as solve_body
    from .body.surface import Surface as Surface
    from .calibration.fit import Fit as Fit
    from .calibration.fit import calibrate as calibrate
    from .calibration.gradient_check import check_gradient as check_gradient
    from .calibration.objective import Objective as Objective
    from .catalogue import load_closure as load_closure
    from .channel.problem import Channel as Channel
    from .channel.profile import ChannelProfile as ChannelProfile
    from .channel.solve import solve_channel as solve_channel
    from .closures.base import Closure as Closure
    from .closures.check import check_closure as check_closure
    from .closures.moment import MomentClosure as MomentClosure
    from .closures.neural import NeuralClosure as NeuralClosure
    from .closures.power_law import PowerLaw as PowerLaw
    from .closures.tensor import TensorMomentClosure as TensorMomentClosure
    from .closures.tensor_air import TensorAirClosure as TensorAirClosure
    from .dsmc.channel import run_channel_dsmc as run_channel_dsmc
    from .dsmc.shock import run_dsmc as run_dsmc
    from .dsmc.tube import simulate_dsmc as simulate_dsmc
    from .io.read import read_profile as read_profile
    from .io.read_body import read_body as read_body
    from .io.read_body import read_field as read_field
    from .io.read_body import read_surface as read_surface
    from .io.read_channel import read_channel as read_channel
    from .io.read_history import read_history as read_history
    from .io.read_trajectory import read_trajectory as read_trajectory
    from .io.sparta_dumps import read_sparta as read_sparta
    from .io.sparta_input import write_sparta as write_sparta
    from .io.stored.bundled import argon_body as argon_body
    from .io.stored.bundled import argon_channel as argon_channel
    from .io.stored.bundled import argon_dsmc as argon_dsmc
    from .io.stored.bundled import argon_flow as argon_flow
    from .io.stored.tables import read_bodies as read_bodies
    from .io.vtk import write_vtk as write_vtk
    from .paper.study.apriori import AprioriObjective as AprioriObjective
    from .paper.tensor_power_law import TensorPowerLaw as TensorPowerLaw
    from .physics.gas import AIR as AIR
    from .physics.gas import ARGON as ARGON
    from .physics.gas import HELIUM as HELIUM
    from .physics.gas import KRYPTON as KRYPTON
    from .physics.gas import NEON as NEON
    from .physics.gas import NITROGEN as NITROGEN
    from .physics.gas import XENON as XENON
    from .physics.gas import Gas as Gas
    from .physics.wall import Wall as Wall
    from .shock.errors import density_error as density_error
    from .shock.grid import Grid as Grid
    from .shock.metrics import local_knudsen as local_knudsen
    from .shock.metrics import shock_metrics as shock_metrics
    from .shock.problem import Shock as Shock
    from .shock.profile import Profile as Profile
    from .shock.solve import solve as solve
    from .stability.check import check_stability as check_stability
    from .support.errors import AdjshockError as AdjshockError
    from .support.errors import AdjshockWarning as AdjshockWarning
    from .support.errors import IllPosedError as IllPosedError
    from .support.errors import InputError as InputError
    from .support.errors import NoSmoothShockError as NoSmoothShockError
    from .support.errors import SolveError as SolveError
    from .sweep.solve import solve_bodies as solve_bodies
    from .sweep.table import BodyTable as BodyTable
    from .targets.compare import profile_error as profile_error
    from .targets.stable_shock import StableShock as StableShock
    from .tube.history import History as History
    from .tube.problem import Tube as Tube
    from .tube.simulate import simulate as simulate
else:
    # The imports above are the one list of public names. Each runs when its name is first used.
    _MODULE_OF = {
        name: module
        for module, name in re.findall(
            r"^    from (\S+) import (\w+) as", Path(__file__).read_text(encoding="utf-8"), re.M
        )
    }
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'adjshock' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(_MODULE_OF[name], __name__), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
