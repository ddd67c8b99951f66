"""`jax.jit`, with options that shorten compilation."""

from typing import Any

import jax

# With these, the update of a network compiles about 3 s sooner on a CPU. It ran a tenth faster at
# a width of 96, and up to 3% slower at 256. XLA rejects unknown options, so they are passed only up
# to the last release of JAX that we tested.
_QUICK_OPTIONS = {"xla_backend_optimization_level": 1, "xla_cpu_use_fusion_emitters": False}
_LAST_TESTED_JAX = (0, 10)


def jit(*function: Any, **settings: Any) -> Any:
    """Take the arguments of `jax.jit`. This starts JAX, so do not call it as a module loads."""
    is_tested = jax.default_backend() == "cpu" and jax.__version_info__[:2] <= _LAST_TESTED_JAX
    return jax.jit(*function, compiler_options=_QUICK_OPTIONS if is_tested else None, **settings)
