"""The errors and warnings raised on purpose. Each message names a cause and a remedy."""


class AdjshockError(Exception):
    """Base of every error that adjshock raises on purpose."""


class InputError(AdjshockError, ValueError):
    """An argument or a file is wrong, ambiguous, unreadable or beyond a limit."""


class SolveError(AdjshockError):
    """No converged, finite solution was found."""


class NoSmoothShockError(SolveError):
    """The closure has no smooth shock at this Mach number, on any grid."""


class IllPosedError(SolveError):
    """The closure's diffusion is negative in this flow, so the shortest waves grow fastest."""


class AdjshockWarning(UserWarning):
    """A result was returned, but it may be inaccurate or not what was meant."""


def comes_from_interrupt(error: BaseException | None) -> bool:
    """Tell whether an exception is Ctrl-C, or another that it caused.

    If Ctrl-C arrives while a kernel returns its arrays, Numba raises a ``SystemError`` instead.
    So whatever catches every ``Exception`` must ask this first.
    """
    while error is not None and not isinstance(error, KeyboardInterrupt | AdjshockError):
        error = error.__context__
    return isinstance(error, KeyboardInterrupt)
