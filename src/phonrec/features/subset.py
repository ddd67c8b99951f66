"""Smaller data dirs that share their source's features."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phonrec._options import Options, option
from phonrec.formats.kaldi.datadir import DataDir, copy_data_dir


@dataclass(frozen=True)
class SubsetOptions(Options):
    shortest: bool = option(False, "take the shortest utterances, not an even spread")


def subset_data_dir(data: Path, num_utts: int, out_dir: Path, *, options: SubsetOptions) -> None:
    """Copy NUM_UTTS utterances of a data dir, or all of them if it has fewer."""
    source = DataDir(data)
    ids = list(source.speaker_of)
    if options.shortest:
        chosen = sorted(ids, key=source.num_frames.__getitem__)[:num_utts]
    else:
        chosen = [ids[index] for index in np.linspace(0, len(ids) - 1, num_utts).astype(int)]
    copy_data_dir(source, out_dir, chosen)
