"""JAX and PyTorch behind one interface, each set up to be as fast as we could make it.

In each "backend", ``xp`` holds the array functions, and ``jvp`` and ``vjp`` are forward and reverse
differentiation. ``compile`` returns a compiled function that takes and returns NumPy arrays.
``keep`` asks the compiler to store values, instead of computing them again wherever they are used.
"""

import math
from functools import cache, partial
from types import SimpleNamespace

import numpy as np


@cache
def load_jax():
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)  # saves a thread switch in each call

    # XLA would call the C library for these two, one number at a time. To be fair to it, they are
    # written as the same series that adjshock's kernels use.
    @jax.custom_jvp
    def log(x):
        bits = x.view(jnp.int64)
        exponent = (bits - int(np.sqrt(0.5).view(np.int64))) >> 52
        mantissa = (bits - (exponent << 52)).view(jnp.float64)
        z, series = (mantissa - 1) / (mantissa + 1), 0.0
        for k in range(21, 1, -2):
            series = (series + 2 / k) * (z * z)
        return exponent * math.log(2) + z * (2 + series)

    @jax.custom_jvp
    def arcsinh(x):
        return jnp.copysign(log(abs(x) + jnp.sqrt(x * x + 1)), x)

    log.defjvps(lambda change, _, x: change * (1 / x))
    arcsinh.defjvps(lambda change, _, x: change * (1 / jnp.sqrt(x * x + 1)))

    # Of the options that we tried, these save a pass in each sum, and copies in loops.
    options = {
        "xla_disable_hlo_passes": "tree_reduction_rewriter",
        "xla_cpu_copy_insertion_use_region_analysis": True,
    }
    jit = partial(jax.jit, compiler_options=options)

    def compiled(function):
        jitted = jit(function)
        return lambda *arrays: np.asarray(jitted(*arrays))

    xp = SimpleNamespace(**vars(jnp) | {"log": log, "arcsinh": arcsinh})
    keep = jax.lax.optimization_barrier
    return SimpleNamespace(
        xp=xp, compile=compiled, keep=keep, jvp=jax.jvp, vjp=jax.vjp, jax=jax, jit=jit
    )


@cache
def load_torch():
    import torch
    from torch import _inductor
    from torch.fx.experimental.proxy_tensor import make_fx

    torch.set_num_threads(1)
    torch.set_default_dtype(torch.float64)

    def compiled(function):
        """Use the compiler behind ``torch.compile`` directly, to skip its checks in each call."""
        programs = []

        def call(*arrays):
            tensors = [torch.from_numpy(array) for array in arrays]
            if not programs:
                graph = make_fx(lambda *tensors: (function(*tensors),))(*tensors)
                graph.graph.eliminate_dead_code()
                programs.append(_inductor.compile(graph, tensors, options={"size_asserts": False}))
            return programs[0](*tensors)[0].numpy()

        return call

    jvp, vjp = torch.func.jvp, torch.func.vjp
    return SimpleNamespace(xp=torch, compile=compiled, keep=lambda x: x, jvp=jvp, vjp=vjp)


def slopes(backend, function, rows):
    """Return a list of a pointwise function's derivatives with respect to each of its arguments.

    Each argument gets a forward pass of its own. One batched pass would be slower, since it would
    also compute with the zero tangents of the other arguments.
    """

    def with_argument_replaced(k, row):
        return function(*rows[:k], row, *rows[k + 1 :])

    ones = (backend.xp.ones_like(rows[0]),)
    return [
        backend.jvp(partial(with_argument_replaced, k), (row,), ones)[1]
        for k, row in enumerate(rows)
    ]
