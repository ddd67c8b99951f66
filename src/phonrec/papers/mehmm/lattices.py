"""Rescoring whole lattices: a phonological score for each arc, and tuning of the weights.

The paper rescores only N-best lists. Lattices need the model of tied states in `states`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from phonrec._arrays import Array, ranges
from phonrec._errors import UserError
from phonrec.decoding.decode_dir import Decoding, hmm_dir_of, lattice_file, model_of
from phonrec.features.pipeline import Item
from phonrec.formats.kaldi.lang import Lang
from phonrec.formats.kaldi.lattice import Lattice, read_lattices
from phonrec.gmm.alignment_dir import read_transforms
from phonrec.gmm.model import Model
from phonrec.jobs.workers import tick
from phonrec.models.registry import GMM_HMM, model_kind
from phonrec.papers.mehmm.extractor import GpExtractor
from phonrec.papers.mehmm.model import EXTRACTOR, LANG, MeHmm
from phonrec.papers.mehmm.ranking import SMOOTHING, RescoringWeights
from phonrec.papers.mehmm.states import StateMaxEnt
from phonrec.scoring.errors import edit_distance
from phonrec.scoring.tuner import clear_peak
from phonrec.search.paths import arc_costs, best_path, costs_from_start

# The grid that tuning searches: weights of the phonological score, factors on the recogniser's
# acoustic weight, and changes to its insertion penalty. The acoustic weight is never raised.
_WEIGHTS = 2.0 ** np.arange(-6.5, -2.4, 0.5)
_ACOUSTIC_SHARES = 2.0 ** np.arange(-1.5, 0.1, 0.25)
_PENALTY_CHANGES = np.arange(-0.75, 1.6, 0.75)
Spell = Callable[[Array], list[str]]  # turns word ids into words


class ScoredLattice(NamedTuple):
    lattice: Lattice
    phonological: Array  # (num_arcs,): each arc's phonological score

    def words(self, weights: RescoringWeights) -> Array:
        """Return the word ids on the best path under `weights`."""
        costs = arc_costs(self.lattice, weights.acwt, weights.wip)
        path = best_path(self.lattice, costs - weights.weight * self.phonological)
        return self.lattice.words_of(path)


def recogniser_of(decode_dir: Path, model_dir: Path) -> Model:
    """Load the GMM-HMM that wrote `decode_dir`, and check that it has the ME-HMM's phones."""
    model = model_of(decode_dir, None, lang := Lang(model_dir / LANG))
    if model_kind(hmm_dir_of(decode_dir, None)) != GMM_HMM or model.phones != lang.phones:
        raise UserError(
            f"{decode_dir} is not from a GMM-HMM on the phones of {model_dir}; "
            "give --n to rescore lists from its lattices"
        )
    return cast(Model, model)


def _frames_by_label(lattice: Lattice) -> tuple[Array, Array]:
    """Return the arc and the frame of each of the lattice's labels, both (num_labels,)."""
    lengths = np.diff(lattice.label_offsets)
    starts = costs_from_start(lattice, lengths.astype(np.float64))[lattice.source]
    return np.repeat(np.arange(len(lengths)), lengths), ranges(starts.astype(np.int64), lengths)


def lattice_files(decode_dir: Path) -> list[Path]:
    jobs = range(1, Decoding.read(decode_dir).num_jobs + 1)
    return [lattice_file(decode_dir, job) for job in jobs]


def score_lattices(
    archive: Path, items: Mapping[str, Item], model_dir: Path
) -> dict[str, ScoredLattice]:
    """Give a phonological score to every arc of the lattices in one archive.

    An arc's score is the sum over its frames, with the states and the timing of the recogniser.
    """
    maxent, extractor = MeHmm.load(model_dir).maxent, GpExtractor.load(model_dir / EXTRACTOR)
    assert isinstance(maxent, StateMaxEnt)
    recogniser, scored = recogniser_of(archive.parent, model_dir), {}
    is_shared = extractor.shares_features_with(recogniser.pipeline)
    transforms = read_transforms(archive.parent) if is_shared else {}
    score, pdf_of = maxent.scorer(recogniser.hmms.tree), recogniser.hmms.labels.pdf
    for key, lattice in read_lattices(archive):
        if key not in items:
            raise UserError(f"{archive} holds {key}, which the data dir lacks; check both")
        ((_, streams),) = extractor.streams([items[key]], True, transforms)
        arcs, frames = _frames_by_label(lattice)
        if frames.max(initial=-1) + 1 != len(streams) or (lattice.labels >= len(pdf_of)).any():
            raise UserError(f"{archive}: {key} is of other frames or another model; decode again")
        by_arc = np.bincount(
            arcs, score(streams)[frames, pdf_of[lattice.labels]], len(lattice.word)
        )
        scored[key] = ScoredLattice(lattice._replace(labels=np.empty(0, np.int32)), by_arc)
        tick()
    return scored


def _errors_saved(
    scored: ScoredLattice,
    reference: Sequence[str],
    spell: Spell,
    baseline: RescoringWeights,
    grid: list[RescoringWeights],
) -> Array:
    """Return how many fewer errors each point of `grid` makes than `baseline`, (len(grid),)."""

    @cache
    def errors(words: tuple[int, ...]) -> int:
        return edit_distance(reference, spell(np.array(words, np.int64)))

    before, *after = (
        errors(tuple(scored.words(weights).tolist())) for weights in [baseline, *grid]
    )
    return before - np.array(after)


def tune(
    scored: Mapping[str, ScoredLattice],
    references: Mapping[str, Sequence[str]],
    spell: Spell,
    baseline: RescoringWeights,
) -> RescoringWeights:
    """Choose the weights on a dev set's lattices.

    `baseline` holds the recogniser's own weights, which are kept unless others are clearly better.
    """
    axes = (_WEIGHTS, baseline.acwt * _ACOUSTIC_SHARES, baseline.wip + _PENALTY_CHANGES)
    grid = [
        RescoringWeights(weight, acwt, wip, baseline.beta)
        for weight, acwt, wip in product(*(axis.tolist() for axis in axes))
    ]
    shape = [len(axis) for axis in axes]

    def saved() -> Iterator[Array]:
        for key, lattice in scored.items():
            yield _errors_saved(lattice, references[key], spell, baseline, grid).reshape(shape)

    best = clear_peak(saved(), [np.arange(size) / SMOOTHING for size in shape])
    return baseline if best is None else grid[np.ravel_multi_index(best, shape)]
