"""The quantities that a table may hold for each kind of flow, and the headings that name them.

To read another kind of table, give it a `Vocabulary` here, and enter any new quantity in
`units.MEASURED_AS`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..air.species import SPECIES
from ..body.field import FIELDS
from ..body.surface import LOADS
from ..channel.profile import STATE
from ..physics.fields import PRIMITIVES


@dataclass(frozen=True)
class Vocabulary:
    """What the reader needs to know about one kind of flow, in order to choose a table's columns.

    ``synonyms`` gives each quantity's headings in lower case, without spaces or punctuation. The
    position comes first, and is always called x. Each string is one rank, the best first: a heading
    counts only if no column has one of a better rank.
    """

    synonyms: Mapping[str, tuple[str, ...]]
    primitives: tuple[str, ...]  # the density, the velocity and the temperature
    along_line: tuple[str, ...] = ()  # vectors whose y or z is read, for points along that axis
    lengths: Mapping[str, str] = field(default_factory=dict)  # the unit for the H of y/H
    positions: tuple[str, ...] = ("x",)  # a table needs one of these to place its rows
    unit_from: Mapping[str, str] = field(default_factory=dict)  # whose unit, if one states none
    in_time: bool = False  # whether each row has a time

    @property
    def quantities(self) -> tuple[str, ...]:
        """The position and the fields."""
        return tuple(self.synonyms)

    @property
    def state(self) -> tuple[str, ...]:
        """The primitives and the pressure, which may all be given as ratios."""
        return (*self.primitives, "pressure")

    @property
    def primitives_in_words(self) -> str:
        """The primitives, for a message that none was found."""
        return f"any of {', '.join(self.primitives[:-1])} and {self.primitives[-1]}"

    @cached_property
    def meanings(self) -> dict[str, tuple[str, int]]:
        """The quantity and the rank of each heading."""
        return {
            word: (quantity, rank)
            for quantity, ranks in self.synonyms.items()
            for rank, words in enumerate(ranks)
            for word in words.split()
        }


# The names that programs write are taken from the source code of dsmcFoam, hyStrath's dsmcFoam+ and
# PICLas. A mass density is preferred to a number density.
NUMBER_DENSITIES = "n nrho rhon numberdensity"
_X, _Y, _Z = (
    f"{a} {a}c {a}coord {a}coordinate coordinate{a} {a}position pos{a} points{i} points{a}"
    for i, a in enumerate("xyz")
)
_ALONG_A_LINE = (f"{_X} x1 position pos distance", "arclength")
_DENSITY = ("rho density dens massdensity massrho rhom", NUMBER_DENSITIES)
_TEMPERATURE = (
    "t temperature temp statictemperature",
    "tt ttr ttra ttrans translationalt translationaltemperature temptransmean",
    "overallt tov",
)
_PRESSURE = ("p pressure press pres staticpressure pmixture",)
# A bare u or v ranks last, since beside a component it is something else: in Eilmer, an energy.
_U, _V, _W = (
    (f"u{a} u{i} v{a} velocity{a} velocity{i} {a}velocity vel{a} velo{a} velo{i} {more}", bare)
    for i, a, bare, more in (
        (0, "x", "u", "uvelocity axialvelocity"),
        (1, "y", "v", "vvelocity"),
        (2, "z", "w", "wvelocity"),
    )
)
_HEAT_FLUX_X = "qx heatfluxx heatflux0 heatx heatfluxvectorx heatfluxvector0"

SHOCK = Vocabulary(
    {
        "x": _ALONG_A_LINE,
        "rho": _DENSITY,
        "u": (*_U, "velocity vel", "v speed velocitymagnitude umag umagnitude"),
        "T": _TEMPERATURE,
        "tau": ("tau tauxx stress viscousstress",),
        "q": (f"{_HEAT_FLUX_X} heatflux", "q"),
        "pressure": _PRESSURE,
    },
    PRIMITIVES,
    along_line=("x", "u", "q"),
)
TUBE = replace(SHOCK, in_time=True)

_HEAT_FLUX_Y = "qy heatfluxy heatflux1 heaty heatfluxvectory heatfluxvector1"
_ANY_VELOCITY, _ANY_HEAT_FLUX = "velocity vel tangentialvelocity", "q heatflux"

# A channel with adjshock's own axes: x runs across it, and the gas moves along y. A table that has
# only one velocity may call it anything.
CHANNEL = Vocabulary(
    {
        "x": _ALONG_A_LINE,
        "rho": _DENSITY,
        "v": (*_V, _ANY_VELOCITY, *_U),
        "T": _TEMPERATURE,
        "tau_xx": ("tauxx",),
        "tau_yy": ("tauyy",),
        "tau_xy": ("tauxy tauyx shearstress",),
        "q_x": (_HEAT_FLUX_X, _ANY_HEAT_FLUX),
        "q_y": (_HEAT_FLUX_Y,),
        "pressure": _PRESSURE,
    },
    STATE,
    lengths=dict.fromkeys(("h", "l", "w", "width"), "width"),
)
# A channel with the axes exchanged, as most codes have them: y runs across, and the flow along x.
TURNED_CHANNEL = replace(
    CHANNEL,
    synonyms={
        **CHANNEL.synonyms,
        "x": (_Y, *_ALONG_A_LINE),
        "v": (*_U, _ANY_VELOCITY, *_V),
        "tau_xx": ("tauyy",),
        "tau_yy": ("tauxx",),
        "q_x": (_HEAT_FLUX_Y, _ANY_HEAT_FLUX),
        "q_y": (_HEAT_FLUX_X,),
    },
)

# Around a body the stream runs along x. In an axisymmetric flow, y may be called r.
_PLANE = {"x": (_X,), "y": (_Y, "r radius")}
_NOSE = dict.fromkeys(("r", "rn", "r0"), "radius") | {"d": "diameter"}
# An outline that has no x may run along z.
OUTLINE = Vocabulary(
    {"x": (_X, "axial station", _Z), "y": (_Y, "r radius radial", "d diameter")},
    (),
    unit_from={"y": "x"},
)
FIELD = Vocabulary(
    {
        **_PLANE,
        "z": (_Z,),
        "rho": _DENSITY,
        "u": _U,
        "v": (*_V, "ur vr radialvelocity"),
        "w": _W,
        "T": _TEMPERATURE,
        "T_rot": ("trot rotationalt rotationaltemperature",),
        "T_vib": ("tvib tv tve vibrationalt vibrationaltemperature",),
        "e_vib": ("evib vibrationalenergy",),
        **{f"Y_{s}": (f"y{s} massfraction{s} massf{s}".lower(),) for s in SPECIES},
        "pressure": _PRESSURE,
    },
    FIELDS,
    lengths=_NOSE,
    unit_from={"z": "y", "w": "v"},
)

_SHEAR = "shear shearstress tauw tauwall wallshear wallshearstress"
_CF = "cf frictioncoefficient skinfrictioncoefficient skinfriction"
# The names of vectors on a wall, to which a heading adds an axis. The force is the whole of it.
WALL_VECTORS = {
    "shear": f"{_SHEAR} sh tau",
    "Cf": _CF,
    "pressure": "pressure",
    "force": "fd force forceperarea totalforceperarea traction",
}
# How a heading adds each axis to a vector's name. STAR-CCM+ has i, j and k, and Fluent the words.
_AXES = {"x": "{}x {}0 {}i x{} axial{}", "y": "{}y {}1 {}j y{} radial{}", "z": "{}z {}2 {}k z{}"}
_COMPONENTS = {
    f"{name}_{axis}": (
        " ".join(forms.replace("{}", word) for word in words.split()),
        name[0] + axis if name in ("force", "pressure") else "",  # as SPARTA's fx and px
    )
    for name, words in WALL_VECTORS.items()
    for axis, forms in _AXES.items()
}
SURFACE = Vocabulary(
    {
        **_PLANE,
        "z": (_Z,),
        "s": ("s arc arclength curvelength surfacedistance", "distance"),
        "angle": ("angle theta phi",),
        "pressure": ("pw pwall wallpressure surfacepressure absolutepressure", *_PRESSURE),
        "shear": (f"{_SHEAR} wallshearstressmagnitude", "tau"),
        "heat_flux": (
            "heatflux qw qwall wallheatflux surfaceheatflux totalsurfaceheatflux",
            "totalheatflux boundaryheatflux qtotal qtot",
            "q qdot heating etot",
        ),
        "heat_flux_chem": ("heatfluxchem qchem",),
        "Cp": ("cp pressurecoefficient",),
        "Cf": (_CF,),
        "Ch": ("ch heatingcoefficient heatfluxcoefficient",),
        **_COMPONENTS,
        **{f"{name}_error": (f"{name.replace('_', '')}error",) for name in LOADS},
    },
    LOADS,
    lengths=_NOSE,
    positions=("s", "x", "angle"),
    unit_from={"z": "y", "heat_flux_chem": "heat_flux"}
    | {"shear_x": "shear", "pressure_x": "pressure", "force_x": "pressure"}
    | {f"{name}_{a}": f"{name}_x" for name in WALL_VECTORS for a in "yz"}
    | {f"{name}_error": name for name in LOADS},
)
