"""The monophone and triphone training steps."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec._options import Options, option, parse_kaldi_options
from phonrec.features.pipeline import Pipeline, feature_dim
from phonrec.gmm.estimation import affordable
from phonrec.gmm.session import Session
from phonrec.gmm.trainer import ScheduleOptions, UpdateOptions, import_alignments, training
from phonrec.search.compiling import start_compiling


@dataclass(frozen=True)
class CmvnOptions(Options):
    cmvn_opts: str = option(
        "",
        "options of mean and variance normalisation, such as --norm-vars=true or "
        "--norm-means=false",
    )

    def normalisation(self) -> dict[str, Any]:
        defaults = {"norm_means": True, "norm_vars": False}
        chosen = parse_kaldi_options(self.cmvn_opts, defaults, "--cmvn-opts")
        if chosen["norm_vars"] and not chosen["norm_means"]:
            raise UserError("--cmvn-opts: --norm-vars=true needs --norm-means=true")
        return chosen


@dataclass(frozen=True)
class DeltaOptions(CmvnOptions):
    delta_opts: str = option(
        "", "options of the deltas, such as --delta-order=1 or --delta-window=3"
    )

    def pipeline(self, session: Session) -> Pipeline:
        defaults = {"delta_order": 2, "delta_window": 2}
        deltas = parse_kaldi_options(self.delta_opts, defaults, "--delta-opts")
        if deltas["delta_order"] < 0 or deltas["delta_window"] < 1:
            raise UserError("--delta-opts: the order must be at least 0 and the window at least 1")
        return Pipeline(feature_dim(session.items), **self.normalisation(), **deltas)


@dataclass(frozen=True)
class TriphoneOptions(DeltaOptions, ScheduleOptions):
    pass


@dataclass(frozen=True)
class MonoOptions(TriphoneOptions):
    totgauss: int = option(1000, "Gaussians in the whole model", least=1)
    mixtures: int | None = option(
        None, "instead of --totgauss, give every state this many Gaussians", least=1
    )
    realign_iters: str = option(
        "1 2 3 4 5 6 8 10 12 15 18", "iterations that begin with a new Viterbi alignment"
    )


def train_mono(data: Path, lang: Path, exp_dir: Path, *, options: MonoOptions) -> None:
    """Train monophones from a flat start, on features with deltas."""
    if options.is_local:  # the nodes of a cluster may have other processors
        start_compiling(options.nj, will_decode=True)  # a recipe decodes right after this step
    with training(data, lang, exp_dir, options) as trainer:
        trainer.start_flat(options.pipeline(trainer.session))
        if options.mixtures:
            trainer.run(replace(options, power=0), options.mixtures * trainer.model.gmm.num_pdfs)
        else:
            trainer.run(options, options.totgauss)


def train_deltas(
    num_leaves: int,
    tot_gauss: int,
    data: Path,
    lang: Path,
    ali_dir: Path,
    exp_dir: Path,
    *,
    options: TriphoneOptions,
) -> None:
    """Train tied cross-word triphones on features with deltas.

    NUM_LEAVES is the number of tied states, and TOT_GAUSS the total number of Gaussians.
    """
    with training(data, lang, exp_dir, options) as trainer:
        source = import_alignments(trainer.session, ali_dir)
        trainer.start_from_tree(options.pipeline(trainer.session), source, num_leaves)
        trainer.run(options, tot_gauss)


@dataclass(frozen=True)
class MixtureOptions(DeltaOptions, UpdateOptions):
    passes: int = option(2, "Baum-Welch passes at each number of mixtures", least=1)


def train_mixtures(
    num_leaves: int,
    num_mixtures: int,
    data: Path,
    lang: Path,
    ali_dir: Path,
    exp_dir: Path,
    *,
    options: MixtureOptions,
) -> None:
    """Train tied triphones on HTK's schedule.

    It adds one Gaussian to every state at a time, with Baum-Welch passes after each step.
    NUM_LEAVES is the number of tied states. A state with too few frames gets fewer than
    NUM_MIXTURES Gaussians.
    """
    with training(data, lang, exp_dir, options) as trainer:
        source = import_alignments(trainer.session, ali_dir)
        trainer.start_from_tree(options.pipeline(trainer.session), source, num_leaves)
        for iteration in trainer.iterate(num_mixtures * options.passes):
            trainer.session.align(trainer.model, soft=True)
            done, passes_since = divmod(iteration, options.passes)

            def sizes(counts: Array, mixtures: int = done + 1) -> Array:
                return np.minimum(affordable(counts), mixtures)

            trainer.update(None if passes_since or done == num_mixtures else sizes)
