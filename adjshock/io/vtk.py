"""Writing a flow over a body as a VTK structured grid, which ParaView and VisIt open."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.interpolate import make_interp_spline

from ..air.mixture import MASS_FRACTIONS
from ..air.species import MOLECULES, gas_constants
from ..body.extent import forebody_length
from ..body.problem import Freestream
from ..body.result import BodyResult
from ..body.surface import Surface
from ..support.arrays import Array
from ..support.checks import choice, instance
from ..support.errors import InputError
from ..support.files import PathLike, as_path, write_bytes


def write_vtk(result: BodyResult | Surface, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a result's flow field, or a surface's loads, as a VTK structured grid in SI units.

    The field covers both halves of the plane z = 0, and has rho, u, v, T, pressure, mach and the
    vector velocity; in nitrogen and air also T_rot, T_vib, e_vib and the mass fractions. A surface
    is a line, with s, its loads and their coefficients. The name ends in ``.vtk`` for the legacy
    format, or in ``.vts`` for XML.
    """
    suffix = choice("VTK format", as_path(path).suffix[1:].lower(), ("vtk", "vts"))
    if isinstance(result, Surface):
        if not result.loads:
            raise InputError("a drag alone has no points to write; give a surface with loads")
        x, y = result.x[None], result.y[None]
        arrays = {"s": result.s, **result.fields, **result.coefficients}
    else:
        x, y, arrays = both_halves(instance("result", result, BodyResult))
        arrays["velocity"] = np.dstack((arrays["u"], arrays["v"], np.zeros_like(x)))
    points = np.dstack((x, y, np.zeros_like(x))).reshape(-1, 3)
    tables = {name: values.reshape(x.size, -1) for name, values in arrays.items()}
    lines = (_legacy if suffix == "vtk" else _xml)(x.shape, points, tables)
    write_bytes(path, "\n".join([*lines, ""]).encode(), overwrite=overwrite)


def both_halves(result: BodyResult) -> tuple[Array, Array, dict[str, Array]]:
    """Return x, y and the fields over the forebody and its mirror image.

    Each is indexed [along the wall from its lower end, away from the wall]. The lines are the
    grid's, except for the last, which is interpolated to the forebody's end.
    """
    nodes, end = result.nodes, forebody_length(result.flow.body)
    if nodes is None:
        raise InputError(
            f"a {result.method} result has no flow field; give its surface, which has the loads"
        )
    s = np.append(nodes.s[nodes.s < end * (1 - 1e-9)], end)

    def on_lines(values: Array) -> Array:
        return make_interp_spline(nodes.s, values, k=1)(s)

    def mirrored(values: Array, sign: int = 1) -> Array:
        return np.vstack((sign * values[::-1], values))

    lines = nodes._replace(s=s, angles=on_lines(nodes.angles), distances=on_lines(nodes.distances))
    x, y = lines.positions
    fields = {k: mirrored(on_lines(v), -1 if k == "v" else 1) for k, v in result.fields.items()}
    return mirrored(x), mirrored(y, -1), with_pressure_and_mach(fields, result.flow.freestream)


def with_pressure_and_mach(fields: Mapping[str, Array], stream: Freestream) -> dict[str, Array]:
    """Return the fields, and the pressure and the Mach number where they follow from them.

    In a real gas, the speed of sound is that of frozen vibration and reactions.
    """
    fields, R, gamma = dict(fields), stream.perfect_gas.gas_constant, stream.perfect_gas.gamma
    if set(MASS_FRACTIONS) <= set(fields):
        shares = np.stack([fields[name] for name in MASS_FRACTIONS], axis=-1) * gas_constants()
        R = shares.sum(axis=-1)
        diatomic = shares[..., :MOLECULES].sum(axis=-1) / R
        gamma = (2.5 + diatomic) / (1.5 + diatomic)
    if {"rho", "T"} <= set(fields):
        fields["pressure"] = fields["rho"] * R * fields["T"]
    if {"u", "v", "T"} <= set(fields):
        fields["mach"] = np.hypot(fields["u"], fields["v"]) / np.sqrt(gamma * R * fields["T"])
    return fields


def _legacy(shape: tuple[int, ...], points: Array, tables: Mapping[str, Array]) -> Iterator[str]:
    yield "# vtk DataFile Version 3.0\nadjshock, in SI units\nASCII\nDATASET STRUCTURED_GRID"
    yield f"DIMENSIONS {shape[1]} {shape[0]} 1\nPOINTS {len(points)} double\n{_text(points)}"
    # By default VTK reads only the first block of SCALARS, but all arrays of a FIELD.
    yield f"POINT_DATA {len(points)}\nFIELD fields {len(tables)}"
    for name, table in tables.items():
        yield f"{name} {table.shape[1]} {len(table)} double\n{_text(table)}"


def _xml(shape: tuple[int, ...], points: Array, tables: Mapping[str, Array]) -> Iterator[str]:
    def array(name: str, table: Array) -> str:
        about = f'type="Float64" Name="{name}" NumberOfComponents="{table.shape[1]}"'
        return f'<DataArray {about} format="ascii">\n{_text(table)}\n</DataArray>'

    extent = f"0 {shape[1] - 1} 0 {shape[0] - 1} 0 0"
    yield '<?xml version="1.0"?>\n<VTKFile type="StructuredGrid" version="0.1">'
    yield f'<StructuredGrid WholeExtent="{extent}">\n<Piece Extent="{extent}">'
    yield f"<Points>\n{array('points', points)}\n</Points>\n<PointData>"
    yield from (array(name, table) for name, table in tables.items())
    yield "</PointData>\n</Piece>\n</StructuredGrid>\n</VTKFile>"


def _text(table: Array) -> str:
    return "\n".join(" ".join(map(repr, row)) for row in table.tolist())
