"""The step by which a model tells a script how it is decoded."""

from pathlib import Path

from phonrec.formats.kaldi.feature_files import GIVEN_FEATURES
from phonrec.hmm_models.opening import open_hmm_model


def describe_model(model_dir: Path) -> None:
    """Print the script that decodes with a model, then its front end unless that is stage 2's.

    A recipe keeps the features of the front end phf in data/SET_phf, and so on.
    """
    model = open_hmm_model(model_dir)
    front_end = "" if model.front_end_kind == GIVEN_FEATURES else model.front_end_kind
    print(f"{model.decoding_script} {front_end}".strip())
