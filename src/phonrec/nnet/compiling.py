"""How the steps of training are compiled."""

from functools import partial

import jax

# With these, a network's steps compile about 3 s sooner on a processor, and run as fast. XLA
# refuses an option that it does not know, so only the releases that have both get them.
_QUICK_OPTIONS = {"xla_backend_optimization_level": 1, "xla_cpu_use_fusion_emitters": False}
_LAST_TESTED = (0, 10)

jit = partial(
    jax.jit, compiler_options=_QUICK_OPTIONS if jax.__version_info__[:2] <= _LAST_TESTED else None
)
