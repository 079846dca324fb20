"""The flags that name a command's targets, and say how to read and to solve them."""

from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any

from ...io.stored.bundled import BODIES, CHANNELS, FLOWS
from .. import bodies, channels
from ..flags import add_refinement, add_shock_solver, group, numbers, words
from ..tubes import add_tube_flags

_PER_FILE = (
    "Give --columns, --units, --normalised and --zone once for all files, or once for each, the "
    "targets first."
)
_COLUMNS = (
    "by heading or number from 1, as in 'x=1,rho=f_av[2],T=-', or in order, as in x,-,rho; - "
    "skips. Fields: x, rho, u, T, p, tau, q, and t for time; in a channel, v for u; for a body "
    "also y, v, s, angle, shear, heat_flux, Cp, Cf and Ch"
)
_UNITS = "as in x=mm,rho=1/m3 or x=mfp; - for none (default: the headings', else SI)"
_MACH = (
    "the Mach number of all profile files, or of each; without such files, which bundled profiles "
    "to use: 1.1, 1.55, 2, 3, ..., 10 (default if there is no other target: 2,5,8 to fit, and the "
    "unfitted of 3,4,6,7,9,10 to validate)"
)
_UNDESCRIBED = "the flow of all files that do not say what they show"


def add_target_flags(parser: ArgumentParser, validation: bool) -> None:
    """Add the flags that `gather.read_targets` reads and, if asked, those of the validation."""

    def add_twins(add: Callable[..., None], usage: str, *rest: Any) -> None:
        add(f"--{usage}", *rest)
        if validation:
            add(f"--validate-{usage}", rest[0], "the same for validation")

    add = group(parser, "reading files", _PER_FILE)
    add("--columns LIST", words, _COLUMNS, action="append")
    add("--units LIST", words, _UNITS, action="append")
    about = "rho, u and T are ratios to upstream values, or run from 0 to 1"
    add("--normalised|--normalized", ("upstream", "jump", "no"), about, action="append")
    add("--zone", str, "number or title of a Tecplot zone, or number of a table", action="append")
    add("--decimal MARK", (".", ","), "the decimal mark, where it is in doubt")
    add("--skip N", int, "leave out the first N snapshots or times", default=0)
    add("--join", bool, "the files at one Mach number, or of one tube or channel, make one target")
    about = "accept data that does not fit the jump conditions, the tube, channel or body"
    add("--no-check", bool, about, dest="check", action="store_false")

    add_twins(group(parser, "profiles of steady shocks"), "mach M,...", numbers, _MACH)
    add_shock_solver(parser)

    add = group(parser, "flows in time")
    about = f"bundled histories: {', '.join(FLOWS)}; or the sets training, validation and test"
    add_twins(add, "flows NAME,...", words, about)
    add("--timestep S", float, "read dumps as histories, with steps this long")
    add("--widths M", float, "the width of a file's bins; 0 for probes")
    add_tube_flags(parser)
    add_refinement(parser)

    add = group(parser, "flows between two walls")
    add_twins(add, "channels NAME,...", words, f"bundled channels: {', '.join(CHANNELS)}; or all")
    add("--channel FILE", str, f"{_UNDESCRIBED}: {channels.IN_FILE}")
    add("--channel-cells N", int, "cells (default: enough for 0.1 %%)")

    add = group(parser, "flows over bodies")
    add_twins(add, "bodies NAME,...", words, f"bundled bodies: {', '.join(BODIES)}; or all")
    add("--body FILE", str, f"{_UNDESCRIBED}: {bodies.IN_FILE}")
    add("--nose X", float, "the x of the nose in tables, m (default: 0)")
    about = "cells along the wall and away from it (default: sized for each flow)"
    add("--body-cells ALONG,AWAY", bodies.cell_counts, about)
