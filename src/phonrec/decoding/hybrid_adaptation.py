"""A network adapts to a speaker through its GMM-HMM, which aligns the words of a first pass."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec.decoding.decode_dir import DECODING_FILE, Decoding
from phonrec.decoding.decoder import Decoder, SharedGraph
from phonrec.features.pipeline import Item
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.formats.kaldi.lang import LEXICON_DIR, Lang
from phonrec.gmm import fmllr
from phonrec.gmm.alignment_dir import read_transforms
from phonrec.gmm.model import Model, model_id
from phonrec.gmm.speaker_aligner import SpeakerAligner
from phonrec.jobs.workers import tick
from phonrec.nnet.hybrid import GMM_DIR, Hybrid
from phonrec.search.paths import arc_costs, best_path
from phonrec.search.trellis import Beams

_FIRST_PASS = Beams(acoustic_scale=0.1, beam=13.0, lattice_beam=0.0, max_active=3000)


def aligner_of(model_dir: Path) -> SpeakerAligner:
    return SpeakerAligner(Model.load(model_dir / GMM_DIR), Lang(model_dir / LEXICON_DIR))


def adapt_speaker(
    items: Iterable[Item], model: Hybrid, decoder: Decoder, graph: Lang, aligner: SpeakerAligner
) -> Array:
    words = {}
    for item, frames in model.pipeline.load(items):
        if found := decoder.search(model, frames, _FIRST_PASS, item.pauses):
            path = best_path(found.lattice, arc_costs(found.lattice, _FIRST_PASS.acoustic_scale))
            heard = found.lattice.words_of(path)
            words[item] = aligner.lang.encode([graph.words[word] for word in heard])
        tick()
    transform = aligner.transform(words)
    return fmllr.identity(model.pipeline.dim) if transform is None else transform


def adapt_speakers(
    items: Sequence[Item], model: Hybrid, model_dir: Path, graph: SharedGraph
) -> dict[str, Array]:
    shared = model, graph.decoder(model), Lang(graph.directory), aligner_of(model_dir)
    speakers = groupby(items, lambda item: item.speaker)
    return {speaker: adapt_speaker(own, *shared) for speaker, own in speakers}


def given_transforms(directory: Path, model_dir: Path, data: DataDir) -> dict[str, Array]:
    """Those in a decode or alignment directory of the network, or of its GMM-HMM."""
    is_decoded = (directory / DECODING_FILE).exists()
    made_by = Decoding.read(directory).model if is_decoded else model_id(directory)
    if made_by not in (model_id(model_dir), model_id(model_dir / GMM_DIR)):
        raise UserError(
            f"{directory} was made neither by {model_dir} nor by the GMM-HMM that it was trained "
            "from; give one of theirs"
        )
    transforms = read_transforms(directory)
    if missing := sorted(set(data.speaker_of.values()) - set(transforms)):
        raise UserError(f"{directory} has no transform for {some(missing, 3)}; decode {data.path}")
    return transforms
