"""How much of a body's outline is solved: its forebody, and if need be a shoulder behind that."""

import math

import numpy as np

from ..support.errors import InputError
from .geometry import Body

# Behind the last part that faces the stream, the forebody ends where the normal has turned this far
# from upstream. Beyond, the pressure and the friction are small, and the flow may separate.
LAST_ANGLE = math.radians(105)
LONGEST = 200  # a forebody's arc length, over the body's length scale
SHOULDER_RADIUS = 0.1  # of the shoulder that `with_shoulder` adds, over the y of the end
PARALLEL = math.radians(89)  # beyond this angle a wall no longer faces the stream
SHOULDER_TURN = math.radians(30)  # the least angle by which that shoulder turns


def forebody_length(body: Body, last_angle: float = LAST_ANGLE) -> float:
    """Return the length along the wall of the part whose loads are reported, m."""
    s, _, _, angles = body.table
    facing = _last_facing(body)
    return float(np.interp(last_angle, np.maximum.accumulate(angles[facing:]), s[facing:]))


def blunt_radius(body: Body) -> float:
    """Return the radius of a round nose with about the same bow shock, m.

    For an outline that is the circle that is as wide where the wall has turned by 45 degrees. On a
    capsule it is far larger than the nose's own radius.
    """
    if body.shape != "outline":
        return body.nose_radius
    _, _, y, angles = body.table
    turned = np.maximum.accumulate(angles)
    angle = min(math.pi / 4, 0.999 * turned[-1])
    return float(np.interp(angle, turned, y) / math.sin(angle))


def check_length(body: Body) -> None:
    """Refuse a forebody that is too long for its nose to be resolved."""
    if (radii := forebody_length(body) / body.length_scale) > LONGEST:
        raise InputError(
            f"the body is {radii:.3g} nose radii long, so its nose is as good as sharp; the limit "
            f"is {LONGEST}, so give a blunter or shorter body"
        )


def has_shoulder(body: Body) -> bool:
    """Tell whether the body's own wall turns away from the stream before it ends."""
    return bool(body.table[3, -1] >= PARALLEL)


def with_shoulder(body: Body) -> tuple[Body, float]:
    """Return the body with a wall that goes on round a shoulder, and the s at which that ends.

    The solver needs that if the gas is subsonic at the end. The shoulder is the outline's own
    as far as that goes, and then a small circular arc.
    """
    last_angle = max(math.pi / 2, float(body.outline(forebody_length(body))[2]) + SHOULDER_TURN)
    table = body.table
    s, x, y, angle = table[:, -1]
    if table[3, _last_facing(body) :].max() < last_angle:
        radius = SHOULDER_RADIUS * y
        turned = np.linspace(angle, last_angle, 13)[1:]
        arc = [turned - angle, np.cos(angle) - np.cos(turned), np.sin(turned) - np.sin(angle)]
        table = np.hstack((table, [*(radius * np.array(arc) + [[s], [x], [y]]), turned]))
    longer = body._with_table(table)
    return longer, forebody_length(longer, last_angle)


def _last_facing(body: Body) -> int:
    """Return the last entry of the body's table at which the wall faces the stream."""
    return int(np.flatnonzero(body.table[3] < PARALLEL)[-1])
