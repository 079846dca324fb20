"""The a priori loss: the misfit of stress and heat flux at the targets' own states."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...calibration.loss import Loss
from ...closures.base import Closure, fluxes_of, parameter_derivatives_of
from ...closures.moment_base import MomentBase
from ...io.shock_checks import flux_problem
from ...numerics.smoothing import SmoothStep, trapezoid_weights
from ...physics.fields import PRIMITIVES
from ...shock.metrics import centred
from ...shock.profile import Profile
from ...support.arrays import Array, Indices
from ...support.errors import InputError
from ...targets.kind import Inspection, Misfit
from ...targets.registry import Target

BLOCK = 4096  # how many points' derivatives are held in memory at once


class AprioriObjective(Loss):
    """The misfit of a closure's tau and q to the targets', with no flow solve.

    This is section 3.1 of the paper. Each flux is scaled by the target's peak. The closure is
    evaluated at the target's rho, u and T, which are first smoothed as much as their noise
    requires, so that they can be differentiated.

    Parameters
    ----------
    targets : Profile or sequence of Profile
        Each needs T, one of rho and u, and one of tau and q.
    closure, free, weights, comm
        As for `Objective`.
    """

    unfitted = PRIMITIVES

    def __init__(
        self,
        targets: Profile | Iterable[Profile],
        closure: Closure,
        free: Iterable[str] | None = None,
        weights: ArrayLike | None = None,
        *,
        comm: Any = None,
    ) -> None:
        if isinstance(closure, MomentBase):
            raise InputError(
                "a priori training fits stress and heat flux to local gradients, but in a moment "
                "closure they have equations of their own; fit it with Objective"
            )
        super().__init__(targets, closure, free, weights, comm)

    def _make_misfit(self, target: Target) -> Misfit:
        if not isinstance(target, Profile):
            raise InputError(
                f"a priori training takes steady profiles; fit {target} with Objective"
            )
        return FluxMisfit(target)


class FluxMisfit:
    """The `Misfit` of a closure's stress and heat flux to those of one profile."""

    def __init__(self, target: Profile) -> None:
        present = {name for name, values in target.fields.items() if np.nan_to_num(values).any()}
        if not ("T" in present and present & {"rho", "u"} and present & {"tau", "q"}):
            raise InputError(
                f"a priori training needs T, rho or u, and tau or q, which {target} lacks; "
                "fit it with Objective"
            )
        self._shock, self._local = target.shock, smooth_states(target)
        self._data, self._scale = np.zeros((2, 2, target.x.size))
        # Only points at which all of the state fields were measured can be used.
        spans = [target.measured(name)[0][[0, -1]] for name in PRIMITIVES if name in present]
        covered = (target.x >= np.max(spans, axis=0)[0]) & (target.x <= np.min(spans, axis=0)[1])
        for row, name in enumerate(("tau", "q")):
            if name in present:
                if problem := flux_problem(name, centred(target), slack=5):
                    raise InputError(f"{name} in {target} {problem}")
                used = covered & ~np.isnan(target.fields[name])
                self._data[row, used] = data = target.fields[name][used]
                length = trapezoid_weights(target.x[used]) / target.shock.mean_free_path
                self._scale[row, used] = np.sqrt(length) / np.abs(data).max(initial=1e-300)

    def value(self, closure: Closure) -> float:
        return 0.5 * float(np.sum(self._residuals(closure) ** 2))

    def value_and_gradient(self, closure: Closure) -> tuple[float, Array]:
        r = self._residuals(closure)
        gradient = closure.parameter_gradient(self._shock, self._local, r * self._scale)
        return 0.5 * float(np.sum(r**2)), gradient

    def residuals(self, closure: Closure, free: Indices) -> Iterator[tuple[Array, Array]]:
        r = self._residuals(closure)
        for start in range(0, r.shape[1], BLOCK):
            block = slice(start, start + BLOCK)
            derivatives = parameter_derivatives_of(closure, self._shock, self._local[:, block])
            for flux in range(2):
                yield r[flux, block], (derivatives[flux, free] * self._scale[flux, block]).T

    def inspect(self, closure: Closure) -> Inspection:
        return Inspection({"trained_on": [(self._shock, self._local)]})

    def clear_warm_starts(self) -> None:
        """Do nothing, since no flow is solved."""

    def _residuals(self, closure: Closure) -> Array:
        return self._scale * (fluxes_of(closure, self._shock, self._local) - self._data)


def smooth_states(target: Profile) -> Array:
    """Return a closure's argument ``local`` at the target's points.

    If rho or u is missing, it follows from the other and the constant mass flux.
    """
    shock = target.shock
    mass_flux = shock.upstream.rho * shock.upstream.u

    def smooth(name: str, other: str = "") -> tuple[Array, Array]:
        if name not in target.fields:
            value, slope = smooth(other)
            return mass_flux / value, -mass_flux * slope / value**2
        value, slope = SmoothStep(*target.step(name))(target.x)
        start, jump = shock.ends(name)[0], shock.jump(name)
        # Smoothing can undershoot at the foot of a strong shock, where the jump dwarfs the value.
        return np.maximum(start + jump * value, 0.5 * min(shock.ends(name))), jump * slope

    (rho, rho_x), (_, u_x), (T, T_x) = smooth("rho", "u"), smooth("u", "rho"), smooth("T")
    return np.array([rho, T, rho_x, u_x, T_x])
