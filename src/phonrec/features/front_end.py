"""How features are made from audio. It goes from a data dir to each model that is trained on it."""

from pathlib import Path

import numpy as np

from phonrec._arrays import Array
from phonrec.formats.files import copy_present
from phonrec.formats.kaldi.ark import load_matrix, read_ark, write_ark
from phonrec.formats.kaldi.datadir import DERIVATION_FILES, MFCC_CONFIG, TRAINING_STATS, DataDir

# Speech shorter than the first number of frames has its mean drawn towards that of training,
# which counts for up to the second.
_ENOUGH_FRAMES, _PRIOR_FRAMES = 600, 80


def save_front_end(data: DataDir, model_dir: Path) -> None:
    copy_present(data.path, model_dir, [MFCC_CONFIG, *DERIVATION_FILES])
    by_speaker = [load_matrix(data.cmvn[one]) for one in sorted(set(data.speaker_of.values()))]
    total = np.sum([stats for stats in by_speaker if stats.size and stats[0, -1]], axis=0)
    write_ark(model_dir / TRAINING_STATS, [("training", total)])


def with_prior(stats: Array, model_dir: Path) -> Array:
    """CMVN statistics that hold up for a few words too."""
    weight, path = _PRIOR_FRAMES * (1 - stats[0, -1] / _ENOUGH_FRAMES), model_dir / TRAINING_STATS
    if weight <= 0 or not path.exists():
        return stats
    ((_, training),) = read_ark(path)
    return stats + training * (weight / training[0, -1]) if training.shape == stats.shape else stats
