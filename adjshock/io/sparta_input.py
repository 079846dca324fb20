"""Writing an input for the DSMC code SPARTA that simulates a flow over a body.

The box, the cells, the time step and the length of the run are all chosen from estimates of the
flow. `sparta_dumps` reads the results, and checks those estimates against them.
"""

import math
import warnings
from dataclasses import asdict, dataclass, replace

import numpy as np

from .. import __version__
from ..body.curve import crosses_itself
from ..body.extent import forebody_length, solved_wall
from ..body.geometry import Body
from ..body.layout import estimated_layout
from ..body.problem import ExternalFlow, Freestream
from ..dsmc.molecules import check_gas, collision_frequency
from ..physics.gas import REFERENCE_TEMPERATURE
from ..support import limits
from ..support.arrays import Array
from ..support.checks import instance, integer, number
from ..support.errors import AdjshockWarning, InputError
from ..support.files import PathLike, as_path, check_writable, write_bytes
from ..support.header import digest, dump_header
from .sparta_gas import gas_commands, gas_files, particle_mass

VERSION = 1  # of the stored description
SCRIPT, DESCRIPTION = "in.sparta", "flow.json"
SURFACE_DUMP, GRID_DUMP = "surf.dump", "grid.dump"

BIN_WIDTH = math.radians(6)  # of the bins on which loads are averaged, in `turning_measure`
ELEMENTS_PER_BIN = 4  # straight pieces of SPARTA's wall
BLOCKS = 10  # periods of sampling; the scatter between them gives the standard errors

# With fewer particles, the same pairs collide again and again, and the heating comes out high.
STREAM_PARTICLES = 100  # in a square mean free path of the free stream
WALL_PARTICLES = 11  # in a square mean free path of the dense gas at the nose
COARSEST_CELL = 0.5  # in mean free paths of the free stream
REFINED_CELL = 0.4  # in local mean free paths; a larger cell in compressed gas is split
WALL_CELL = 0.6  # in mean free paths at the nose; smaller cells would hold too few particles
LARGEST_KNUDSEN = 0.5  # in a thinner gas the box stops growing with the mean free path
# In nitrogen and air the box is sized for the loads, at any density.
THIN_PARTICLES = 10  # in a cell that is small beside the mean free path
REACH = (
    2.0,
    4.0,
)  # of the box beyond the shock at Kn 0.1 and in thin gas, in the body's half heights
PLANAR_REACH = 2.5  # times as far, since molecules from a planar body thin out more slowly
SHOCK_MARGIN = 1.35  # on the estimated distance of the shock
LOWEST_MACH = 1.5  # below this, the subsonic region may reach the sides of the box

PLANAR_SPEED, AXISYMMETRIC_SPEED = 2e7, 8e6  # particles times steps in a CPU second, roughly
LONG_RUN = 3600.0  # CPU seconds, beyond which a warning is given
LONGEST_RUN = 1e4 * 3600.0  # CPU seconds, beyond which the input is refused


@dataclass(frozen=True)
class SpartaPlan:
    """The settings of a SPARTA run, and its estimated cost. Print it for a summary."""

    box: tuple[float, float, float]  # the lowest x, the highest x and the highest y, m
    cells: tuple[int, int]  # along x and y, before they are refined
    refinements: int  # how often a cell may be halved
    particle_density: float  # simulated particles per m^2 of free stream, in the plane of the box
    time_step: float  # s
    stage_steps: int  # the transient is run in stages, between which the cells are refined
    block_steps: int  # of each period of sampling
    particles: int  # roughly, in the steady flow
    axisymmetric: bool

    @property
    def stages(self) -> int:
        """One stage follows each refinement, and five more form the shock and let it settle."""
        return self.refinements + 5

    @property
    def steps(self) -> int:
        """The time steps of the whole run."""
        return self.stages * self.stage_steps + BLOCKS * self.block_steps

    @property
    def cpu_seconds(self) -> float:
        """Roughly how long the run takes on one core."""
        speed = AXISYMMETRIC_SPEED if self.axisymmetric else PLANAR_SPEED
        return self.particles * self.steps / speed

    def __str__(self) -> str:
        amount, unit = self.cpu_seconds, "seconds"
        for longer in ("minutes", "hours"):
            if amount >= 100:
                amount, unit = amount / 60, longer
        return (
            f"about {float(f'{self.particles:.2g}'):,.0f} particles for {self.steps:,} steps: "
            f"roughly {float(f'{amount:.2g}'):,.12g} CPU {unit}"
        )


def write_sparta(
    flow: ExternalFlow,
    folder: PathLike,
    *,
    noise: float = 0.01,
    seed: int = 0,
    overwrite: bool = False,
) -> SpartaPlan:
    """Write a complete input for the DSMC code SPARTA.

    Run it in that folder with ``spa_serial -in in.sparta``, then call `read_sparta`.

    Parameters
    ----------
    flow : ExternalFlow
        In a monatomic gas, `NITROGEN` or `AIR`. An outline that does not return to the axis is
        closed by a flat base.
    folder : path
        It is made if it does not exist.
    noise : float
        The standard error to aim at in the wall's shear stress, over its peak. The pressure and the
        heating of a cold wall come out less noisy.
    seed : int
        The seed of SPARTA's random numbers.
    overwrite : bool
        Replace an earlier input. Its dumps stay, but `read_sparta` then refuses them.

    Returns
    -------
    SpartaPlan
        The settings, with ``particles``, ``steps`` and ``cpu_seconds``. Print it for a summary.

    Warns
    -----
    AdjshockWarning
        If the run will take over a CPU hour, or if the box may be too small for the flow.
    """
    if instance("flow", flow, ExternalFlow).freestream.mixture is None:
        check_gas(flow.gas)
    noise = number("noise", noise, at_least=1e-4, at_most=0.2)
    seed = integer("seed", seed, 0, 800_000_000)  # SPARTA's generator takes no more than 9e8
    folder, wall = as_path(folder), wall_points(flow.body)
    plan = planned_run(flow, wall, noise)
    _check_reach(flow, plan)

    settings = {"noise": noise, "seed": seed, "adjshock": __version__, **asdict(plan)}
    # The dumps carry this tag in their headings, so those of another input cannot be mistaken.
    tag = digest([flow.description, settings])
    about = {"flow": flow.description, "settings": settings, "tag": tag}
    files = {
        "body.surf": _surface_file(wall),
        **gas_files(flow),
        DESCRIPTION: dump_header("sparta", VERSION, about, indent=1) + "\n",
        SCRIPT: _set_up(flow, plan, seed) + _transient(flow, plan) + _sampling(flow, plan, tag),
    }
    check_writable(*(folder / name for name in files), overwrite=overwrite)
    # The script is emptied first and written last, so an interrupted write leaves nothing to run.
    for name, text in [(SCRIPT, ""), *files.items()]:
        write_bytes(folder / name, text.encode("ascii"), overwrite=True)
    return plan


def resolved_length(flow: ExternalFlow) -> float:
    """Return the free stream's mean free path, m, or half of the body's size if that is less."""
    body, size = flow.body, flow.body.length_scale
    if flow.freestream.mixture:  # a small nose must not set the cells of a wide, thin flow
        size = math.sqrt(size * body.half_height)
    return min(flow.freestream.mean_free_path, 0.5 * size)


def box_holds_precursor(flow: ExternalFlow) -> bool:
    """Tell whether the gas is dense enough for the box to hold all of it that is disturbed."""
    if (stream := flow.freestream).mixture is None:
        return flow.knudsen <= LARGEST_KNUDSEN
    return stream.mean_free_path * (6 + stream.mach / 2) <= _reach(flow)


def turning_measure(body: Body, sharpest: float = math.inf) -> tuple[Array, Array]:
    """Return places s along the whole outline, and a measure in which bins are evenly spaced.

    It is the angle through which the wall has turned, with a curvature of at most ``sharpest``
    times the nose's. On a straight part it keeps growing, but ever more slowly.
    """
    radius = body.length_scale
    stretched = np.linspace(0, math.log1p(body.arc_length / radius), 4000)
    s = radius * np.expm1(stretched)
    turns = np.minimum(np.abs(np.diff(body.outline(s)[2])), sharpest * np.diff(s) / radius)
    return s, np.append(0, np.cumsum(np.maximum(turns, np.diff(stretched))))


def wall_points(body: Body) -> Array:
    """Return rows of x and y along the upper half of the closed body, from axis to axis."""
    s, measure = turning_measure(body)
    count = math.ceil(measure[-1] / BIN_WIDTH * ELEMENTS_PER_BIN - 1e-6)
    x, y, _ = body.outline(np.interp(np.linspace(0, measure[-1], count + 1), measure, s))
    if y[-1] > 1e-3 * y.max():  # then a flat base closes the body
        x, y = np.append(x, x[-1]), np.append(y, 0.0)
    y[-1] = 0.0
    points = np.column_stack((x, y))
    if y[1:-1].min() <= 0 or crosses_itself(points):
        raise InputError(
            "behind the forebody the outline crosses itself, its base or the axis, so it encloses "
            "no body; end the outline earlier, or give more points there"
        )
    return points


def planned_run(flow: ExternalFlow, wall: Array, noise: float) -> SpartaPlan:
    """Choose the settings for a flow, whose body has these `wall_points`."""
    stream, gas, length = flow.freestream, flow.freestream.perfect_gas, resolved_length(flow)
    box, stand_off, layer_area = _box(flow, wall)
    sides = box[1] - box[0], box[2]
    cell = COARSEST_CELL * length

    pressure, temperature, stanton = _gas_at_nose(flow)
    density = pressure / (gas.gas_constant * temperature)
    wall_path = gas.mean_free_path(density, temperature)
    in_stream, stride = STREAM_PARTICLES / length**2, 0.4 * cell
    if stream.mixture:  # where collisions are rare, fewer particles and longer steps do as well
        path = stream.mean_free_path
        in_stream = max(STREAM_PARTICLES / path**2, THIN_PARTICLES / cell**2)
        stride = min(0.4 * COARSEST_CELL * path, cell)
    particle_density = max(in_stream, WALL_PARTICLES * stream.density / (density * wall_path**2))

    # A step is short beside the time between collisions, and beside that to cross a coarse cell.
    hot = stream.total_temperature
    time_step = min(
        0.15 / collision_frequency(gas, pressure / (gas.gas_constant * hot), hot),
        0.5 / collision_frequency(gas, density, temperature),
        stride / stream.speed,
    )
    # The stream must sweep the box a few times, and the slow gas behind the shock must be renewed.
    transient = (3 * sides[0] + 30 * stand_off) / stream.speed

    # After N molecules have hit a bin, the standard error of its shear is about 0.4 p / sqrt(N),
    # with p the pressure at the nose. The peak of the shear is about 0.35 p times Stanton's number.
    hits = (0.4 / (0.35 * stanton * noise)) ** 2
    if flow.wall.accommodation:  # only diffuse hits carry shear, and a specular wall has none
        hits /= max(flow.wall.accommodation, 0.1)
    flux = density / stream.density * math.sqrt(gas.gas_constant * temperature / (2 * math.pi))
    hits_per_second = particle_density * flux * BIN_WIDTH * flow.body.length_scale
    sampling = max(hits / hits_per_second, 0.5 * transient)

    def steps_in(duration: float) -> int:
        return 20 * math.ceil(duration / time_step / 20)  # fields are sampled at divisors of 20

    refinements = max(math.ceil(math.log2(cell / (WALL_CELL * wall_path))), 0)
    return SpartaPlan(
        box=box,
        cells=(math.ceil(sides[0] / cell), math.ceil(sides[1] / cell)),
        refinements=refinements,
        particle_density=particle_density,
        time_step=time_step,
        stage_steps=steps_in(transient / (refinements + 5)),
        block_steps=steps_in(sampling / BLOCKS),
        particles=round(particle_density * (sides[0] * sides[1] + layer_area)),
        axisymmetric=flow.body.axisymmetric,
    )


def _box(flow: ExternalFlow, wall: Array) -> tuple[tuple[float, float, float], float, float]:
    """Return the box, the shock's distance from the nose, and the area of the shock layer."""
    stream, body = flow.freestream, flow.body
    knudsen = stream.mean_free_path / (2 * body.half_height) if stream.mixture else flow.knudsen
    pressure = stream.pressure * max(knudsen / LARGEST_KNUDSEN, 1)
    denser = Freestream(stream.mach, stream.perfect_gas, pressure, stream.temperature)
    layout = estimated_layout(replace(flow, freestream=denser))
    layout_s = solved_wall(body).lines(layout.places)[0]
    s = np.linspace(0, forebody_length(body), 200)
    x, y, angles = body.outline(s)
    shock, outer = (np.interp(s, layout_s, each) for each in (layout.shock, layout.outer))
    end, height = wall.max(axis=0)
    if is_widened := body.shape == "capsule" or stream.mixture is not None:
        precursor = np.minimum(outer - SHOCK_MARGIN * shock, _reach(flow))
        shock = np.maximum(shock, _least_shock(flow, wall, y))
        outer = SHOCK_MARGIN * shock + precursor
    # Behind the widest point, the shock may leave the box: nothing returns from there to the body.
    outer = np.where(angles < math.radians(91), outer, outer[0])
    wake = max(height, min(6 * denser.mean_free_path, _reach(flow) / 2), 2 * shock[0])
    beside = outer.max() if is_widened else outer[0]
    box = (
        float(np.min(x - outer * np.cos(angles))),
        float(end + wake),
        float(max(np.max(y + outer * np.sin(angles)), height + beside)),
    )
    return box, float(shock[0]), float(shock.mean() * forebody_length(body))


def _reach(flow: ExternalFlow) -> float:
    """Return how far beyond the shock the collisions matter to the loads, m."""
    stream, height = flow.freestream, flow.body.half_height
    if stream.mixture is None:
        return math.inf
    reach = height * np.interp(stream.mean_free_path / (2 * height), (0.1, 1), REACH)
    return float(reach if flow.body.axisymmetric else PLANAR_REACH * reach)


def _least_shock(flow: ExternalFlow, wall: Array, y: Array) -> Array:
    """Return the shock's distance from the wall at these heights, as the body's width sets it."""
    stream, (depth, height) = flow.freestream, wall[wall[:, 1].argmax()]
    excess = stream.shock.downstream.rho / stream.density - 1
    flat = height * (1.03 / math.sqrt(excess) if flow.body.axisymmetric else 4.5 / excess)
    at_nose = max(flat - 0.5 * depth, 0.0)  # a flat face's, less a part of the body's bulge
    at_edge = max(1.5 * flat * min(height / depth, 1), 0.5 * depth / stream.mach)
    return at_nose + (at_edge - at_nose) * (y / height) ** 2


def _gas_at_nose(flow: ExternalFlow) -> tuple[float, float, float]:
    """Estimate the pressure and the temperature of the gas at the nose, and the heating there.

    The heating is a Stanton number: the heat flux into a cold wall, over rho u^3 / 2.
    """
    stream, R = flow.freestream, flow.freestream.perfect_gas.gas_constant
    pressure = 0.88 * (stream.pressure + 2 * stream.dynamic_pressure)  # near the pitot pressure
    stanton = min(1.3 * math.sqrt(flow.knudsen), 1.0)
    # The temperature jump that carries this heat: theta - theta_wall = jump sqrt(theta).
    coldness = max(1 - flow.wall.temperature / stream.total_temperature, 0.0)
    jump = 0.36 * stanton * coldness * stream.speed
    root = 0.5 * (jump + math.sqrt(jump**2 + 4 * R * flow.wall.temperature))
    return pressure, min(root**2 / R, stream.total_temperature), stanton


def _check_reach(flow: ExternalFlow, plan: SpartaPlan) -> None:
    """Refuse a run that is too large, and warn of one that is long or may be biased."""
    cost = f"SPARTA needs {plan} for the {flow.summary}"
    remedy = "allow more noise, take a thinner gas or a smaller body, or use solve_body"
    # Refinement may multiply the cells by five, and the grid's dump has a row for each.
    if 5 * math.prod(plan.cells) > limits.ROWS:
        raise InputError(f"{cost}, on more cells than can be read back; take a thinner gas")
    if plan.cpu_seconds > LONGEST_RUN or plan.steps >= 2**31:
        raise InputError(f"{cost}, which is out of reach; {remedy}")
    messages = []
    if plan.cpu_seconds > LONG_RUN:
        messages.append(f"{cost}; run it with MPI, {remedy}")
    if flow.freestream.mixture is None and not box_holds_precursor(flow):
        messages.append(
            f"at a Knudsen number of {flow.knudsen:.2g} the body disturbs the gas beyond the box, "
            "and collisions out there are left out; enlarge the box to see whether they matter"
        )
    if flow.freestream.mach < LOWEST_MACH:
        messages.append(
            f"at Mach {flow.freestream.mach:.3g} the subsonic region may reach the sides of the "
            "box, and bias the loads; enlarge the box to see whether it does"
        )
    for message in messages:
        warnings.warn(message, AdjshockWarning, stacklevel=3)


def _surface_file(wall: Array) -> str:
    """Return SPARTA's description of the wall. The gas lies to the left of each line."""
    points = [f"{k} {x:.15g} {y:.15g}" for k, (x, y) in enumerate(wall, 1)]
    lines = [f"{k} {k} {k + 1}" for k in range(1, len(wall))]
    counts = f"{len(points)} points\n{len(lines)} lines"
    parts = ["The upper half of the body", counts, "Points", "\n".join(points), "Lines"]
    return "\n\n".join([*parts, "\n".join(lines)]) + "\n"


def _set_up(flow: ExternalFlow, plan: SpartaPlan, seed: int) -> str:
    """Return the start of the script. Like the rest, it takes nothing but numbers from the flow."""
    stream, wall = flow.freestream, flow.wall
    number_density = stream.density / particle_mass(stream)
    names, mixture, collisions = gas_commands(flow)
    molecules = number_density / plan.particle_density
    lines = max(len(wall_points(flow.body)), 100)  # in thin gas, one cell may hold most of them
    axis, weighting = "r", ""
    if flow.body.axisymmetric:
        # A particle stands for molecules in proportion to its radius. Without that, cells near the
        # axis hold too few particles, and the nose's heating is far too high.
        axis, weighting = "a", "global weight cell radius/only\n"
        molecules *= 2 * math.pi
    return f"""\
# Written by adjshock. Run it in this folder: spa_serial -in {SCRIPT}
# It needs {plan}. Units are SI.
seed {seed + 1}
dimension 2
boundary o {axis}o p
create_box {plan.box[0]:.12g} {plan.box[1]:.12g} 0 {plan.box[2]:.12g} -0.5 0.5
create_grid {plan.cells[0]} {plan.cells[1]} 1
balance_grid rcb cell
global nrho {number_density:.10g} fnum {molecules:.10g} particle/reorder 25 surfmax {lines}
{weighting}species gas.species {names}
{mixture} temp {stream.temperature:.10g} vstream {stream.speed:.10g} 0 0
read_surf body.surf
surf_collide wall diffuse {wall.temperature:.10g} {wall.accommodation:.10g}
surf_modify all collide wall
fix inflow emit/face stream xlo yhi
# This temperature only sets the first bound on each cell's collision rate, which is never reset.
mixture bound {names} temp {_bounding_temperature(flow):.6g}
{collisions}
collide_modify vremax 0 no nearcp yes 12
create_particles stream n 0
timestep {plan.time_step:.10g}
compute flow grid all all massrho u v
compute thermal thermal/grid all all temp
stats {plan.stage_steps}
stats_style step cpu np ngrid
"""


def _bounding_temperature(flow: ExternalFlow) -> float:
    """Return the temperature at which SPARTA's first bound on the collision rate is high enough.

    That bound is 2 pi d^2 sqrt(2 R T). At the stream's temperature it is too low for the rare, fast
    molecules that run ahead of the shock. They then collide too seldom, and overheat the precursor.
    """
    R, omega = flow.freestream.perfect_gas.gas_constant, flow.gas.viscosity_exponent
    fast = 4 * math.sqrt(R * max(flow.freestream.total_temperature, flow.wall.temperature))
    reference = math.sqrt(4 * R * REFERENCE_TEMPERATURE)
    # The cross-section at this relative speed, times the speed, over pi d^2.
    rate = fast * (reference / fast) ** (2 * omega - 1) / math.gamma(2.5 - omega)
    return rate**2 / (8 * R)


def _transient(flow: ExternalFlow, plan: SpartaPlan) -> str:
    """Return the part of the script that reaches the steady flow, and refines the cells to it."""
    stream, stage = flow.freestream, plan.stage_steps
    compression = f"f_mean[1]/{stream.density:.10g}"
    # Adding 1 keeps the ratio positive in an empty cell, and hardly matters in a hot one.
    ratio = f"(1+f_mean[2]/{stream.temperature:.10g})"
    # The power omega - 1/2 is split, since it is 0 for hard spheres, which SPARTA refuses.
    heating = f"({ratio}^{flow.gas.viscosity_exponent:.10g}/sqrt{ratio})"
    width = f"(c_edges[2]-c_edges[1])/{stream.mean_free_path:.10g}"
    refinement = f"""\
adapt_grid all refine value f_coarse[1] {REFINED_CELL} 0 thresh more less \
maxlevel {plan.refinements + 1}
balance_grid rcb part
run {stage}
"""
    return f"""
# The transient. Compressed cells are split while they are wide beside the local mean free path.
compute edges property/grid all xlo xhi
fix mean ave/grid all 4 {stage // 4} {stage} c_flow[1] c_thermal[1]
variable coarse grid {width}*{compression}/{heating}*({compression}>1.5)
fix coarse ave/grid all {stage} 1 {stage} v_coarse v_coarse
run {2 * stage}
{refinement * (plan.refinements + 1)}unfix coarse
unfix mean
run {2 * stage}
"""


def _sampling(flow: ExternalFlow, plan: SpartaPlan, tag: str) -> str:
    """Return the part of the script that averages the steady flow, and writes the dumps."""
    block, steps = plan.block_steps, BLOCKS * plan.block_steps
    energies, computes, more = "ke", "", ""
    if flow.freestream.mixture:
        energies = "ke erot evib echem"  # SPARTA misplaces any value that follows echem
        computes = "compute inner grid all all trot evib\ncompute parts grid all species massrho\n"
        more = " c_inner[*] c_parts[*]"
    return f"""
# Sampling. The loads are averaged over each of {BLOCKS} blocks, and the field over them all.
reset_timestep 0
stats {block}
{computes}compute loads surf all all press shx shy {energies}
fix loads_{tag} ave/surf all 1 {block} {block} c_loads[*]
fix field_{tag} ave/grid all 5 {steps // 5} {steps} c_flow[*] c_thermal[1]{more}
dump wall surf all {block} {SURFACE_DUMP} v1x v1y v2x v2y f_loads_{tag}[*]
dump_modify wall format float %.9g
run {block}
dump gas grid all {steps} {GRID_DUMP} xlo ylo xhi yhi vol f_field_{tag}[*]
dump_modify gas format float %.8g
run {steps - block}
"""
