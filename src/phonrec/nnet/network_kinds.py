"""Opening the acoustic model in a folder, whichever kind of network it is."""

from pathlib import Path

from phonrec.formats.kaldi.lang import Lang
from phonrec.formats.store import kind_of
from phonrec.gmm.model import Model
from phonrec.models.acoustic_model import AcousticModel
from phonrec.nnet.hybrid import FrameHybrid, Hybrid
from phonrec.nnet.multilingual import MultilingualHybrid

_CLASSES = {network.kind: network for network in (Hybrid, FrameHybrid, MultilingualHybrid)}


def network_class(directory: Path) -> type[Hybrid] | None:
    """Return the class that reads the network in a model's folder, if it holds one."""
    return _CLASSES.get(kind_of(directory))


def load_acoustic_model(directory: Path, lang: Lang | None = None) -> AcousticModel:
    return (network_class(directory) or Model).load(directory, lang)
