"""Options that Kaldi's conf files hold, and that phonrec does not have."""

import logging
from collections.abc import Mapping

from phonrec._errors import UserError

log = logging.getLogger(__name__)

# By option: None if it cannot change the result, and else the values with which it does not.
Foreign = Mapping[str, tuple[str, ...] | None]
_ON, _OFF = ("true", "t", "1"), ("false", "f", "0")

MFCC_OPTIONS: Foreign = {
    **dict.fromkeys(("debug_mel", "verbose", "print_args", "max_feature_vectors", "utt2spk")),
    **dict.fromkeys(("vtln_low", "vtln_high", "write_utt2dur")),  # the first two shape a warp
    "vtln_warp": ("1",),
    "vtln_map": ("",),
    "round_to_power_of_two": _ON,
    "blackman_coeff": ("0.42",),
    "subtract_mean": _OFF,
    "min_duration": ("0",),
    "output_format": ("kaldi",),
}
# One decode.config serves all of a recipe's decoding and aligning scripts, so it holds options
# that only some of them have.
STEP_OPTIONS: Foreign = {
    **dict.fromkeys(("first_beam", "first_max_active", "silence_weight", "retry_beam")),
    **dict.fromkeys(("lattice_beam", "max_active", "min_active", "max_mem", "minimize")),
    **dict.fromkeys(("cmd", "nj", "num_threads", "parallel_opts", "stage", "use_graphs")),
    **dict.fromkeys(("skip_diagnostics", "cleanup", "use_gpu", "frames_per_chunk")),
    **dict.fromkeys(("iter", "model", "transform_dir", "si_dir", "scoring_opts"), ("",)),
    **dict.fromkeys(("alignment_model", "adapt_model", "final_model", "decode_extra_opts"), ("",)),
    "fmllr_update_type": ("full",),
    "post_decode_acwt": ("1",),
    "careful": _OFF,
}


def _is_same(value: str, usual: str) -> bool:
    try:
        return float(value) == float(usual)
    except ValueError:
        return value.lower() == usual


def pass_over(key: str, value: str, foreign: Foreign, where: str, quietly: bool = False) -> None:
    """Warn of an option that has no meaning here. Refuse it if Kaldi would have done otherwise."""
    if (harmless := foreign[key]) and not any(_is_same(value, usual) for usual in harmless):
        raise UserError(
            f"{where}: {key.replace('_', '-')}={value} would change the result, and phonrec "
            "cannot follow it; remove it"
        )
    if not quietly:
        log.warning("%s: %s has no effect here", where, key.replace("_", "-"))
