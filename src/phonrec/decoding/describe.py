"""The step by which a model tells a script how it is decoded."""

from pathlib import Path

from phonrec.decoding.system import System
from phonrec.features.front_end import read_front_end_record
from phonrec.nnet.hybrid import Hybrid


def describe_model(model_dir: Path) -> None:
    """Print the script that decodes with a model, then its front end unless that is MFCCs.

    A recipe keeps the features of the front end phf in data/SET_phf, and so on.
    """
    system, record = System(model_dir), read_front_end_record(model_dir)
    if isinstance(system.model, Hybrid):
        decoder = "steps/decode_nnet.sh"
    else:
        decoder = "steps/decode_fmllr.sh" if system.is_adapted else "steps/decode.sh"
    print(f"{decoder} {record[0]}" if record else decoder)
