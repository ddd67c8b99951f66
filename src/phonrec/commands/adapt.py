"""`phonrec adapt`."""

import logging
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec._options import option
from phonrec.aligner.adapting.corrector import BoundaryCorrector
from phonrec.aligner.adapting.examples import Examples, Passage, PassageFinder, PassageSample
from phonrec.aligner.adapting.given_phones import aligner_for_phones, words_in_phones
from phonrec.aligner.adapting.training import FOLDS, fitted_corrector, held_out_times, is_clear_gain
from phonrec.commands.batch import Batch, fail_for
from phonrec.commands.labelled_clips import LabelledClips, LabelledOptions, read_labelled_clips
from phonrec.commands.task import ClipResult, Task
from phonrec.formats.files import SCRATCH_PREFIX
from phonrec.formats.store import kind_of
from phonrec.hmm_models.adapted_model import hmm_aligner_of, save_adapted
from phonrec.models.registry import ADAPTED, open_model
from phonrec.models.speech_model import SpeechModel
from phonrec.scoring.boundary_errors import Accuracy, accuracy_table
from phonrec.scoring.table import markdown_rows
from phonrec.search.compiling import start_compiling

log = logging.getLogger(__name__)
_FEWEST_BOUNDARIES = 50
_ENOUGH_SPEAKERS = 3  # to hold out whole speakers


@dataclass(frozen=True)
class AdaptOptions(LabelledOptions):
    overwrite: bool = option(
        False, "replace an earlier adapted model, which moves to NEW_MODEL.backup1"
    )


def _untouched_clips(corpus: LabelledClips) -> set[str]:
    """Return the ids of the clips whose TextGrids are just as `align` wrote them."""
    textgrids = {labelled.textgrid for labelled in corpus.by_id.values()}
    untouched = set(filter(corpus.folder.is_untouched, textgrids))
    if untouched == textgrids:
        raise UserError(
            f"the TextGrids in {corpus.folder.path} are as phonrec wrote them; correct some first"
        )
    if untouched:
        log.info("%d TextGrid(s) are as phonrec wrote them, and are not used", len(untouched))
    return {key for key, labelled in corpus.by_id.items() if labelled.textgrid in untouched}


def _passages(model: SpeechModel, corpus: LabelledClips, options: LabelledOptions) -> list[Passage]:
    """Align the corrected phones, and return the passages in which any boundary was moved."""
    untouched = _untouched_clips(corpus)
    labels = {key: labelled.labels() for key, labelled in corpus.by_id.items()}
    words = {key: words_in_phones(tiers) for key, tiers in labels.items()}
    aligner, texts = aligner_for_phones(hmm_aligner_of(model), words)
    finder = PassageFinder(aligner, texts, {key: tiers.phones for key, tiers in labels.items()})
    batch = Batch(Task(finder, finder.find), corpus.clips, options)
    # The untouched clips count as done. They are still read, to normalise a speaker as align does.
    results: dict[str, ClipResult[list[Passage] | None]] = {k: ClipResult([], 0) for k in untouched}
    sample, misfits = PassageSample(), []
    start_compiling(options.nj)
    for clip in batch.run("aligning", results):
        if result := results.pop(clip.id, None):
            if result.value is None:
                misfits.append(clip.id)
            for passage in result.value or ():
                sample.add(passage)
    if misfits:
        log.warning("not used, as the phones do not fit the sound: %s", some(sorted(misfits)))
    corpus.faults.update(batch.faults)
    return sorted(sample.passages, key=lambda passage: (passage.clip_id, passage.number))


def _groups(passages: Sequence[Passage], corpus: LabelledClips) -> tuple[str, Array]:
    """Return what is held out, and the number of each boundary's speaker, file or part."""
    sizes = [len(passage.examples.targets) for passage in passages]
    clips = [corpus.by_id[passage.clip_id] for passage in passages]
    speakers, of_speakers = np.unique([c.clip.speaker for c in clips], return_inverse=True)
    files, of_files = np.unique([str(c.textgrid) for c in clips], return_inverse=True)
    if _ENOUGH_SPEAKERS <= len(speakers) < len(files):
        return f"{len(speakers)} speakers", of_speakers.repeat(sizes)
    if len(files) > 1:
        return f"{len(files)} files", of_files.repeat(sizes)
    return f"{FOLDS} parts of one file", np.arange(sum(sizes)) * FOLDS // sum(sizes)


def _gains_when_held_out(examples: Examples, held_out: str, groups: Array) -> bool:
    """Print the accuracy before and after, and return whether adapting helps."""
    before = examples.boundaries.edges[:, 1] - examples.targets
    after = held_out_times(examples, groups) - examples.targets
    rows = {"before": Accuracy.of(before), "adapted": Accuracy.of(after)}
    print(f"Errors against your boundaries, with the {held_out} held out in turn:", end="\n\n")
    print(*markdown_rows(accuracy_table("model", rows)), sep="\n", flush=True)
    return is_clear_gain(before, after)


def _is_taken(new_model: Path) -> bool:
    return new_model.exists() and not (new_model.is_dir() and not any(new_model.iterdir()))


def _check_is_free(new_model: Path, overwrite: bool) -> None:
    is_adapted = new_model.is_dir() and kind_of(new_model) == ADAPTED
    if _is_taken(new_model) and not (is_adapted and overwrite):
        other_cure = ", or give --overwrite true" if is_adapted else ""
        raise UserError(f"{new_model} exists; name a new folder for the model{other_cure}")


def _write_model(model: SpeechModel, corrector: BoundaryCorrector, new_model: Path) -> None:
    """Make the folder beside its place, and move it there whole. An earlier one is kept."""
    place = new_model.resolve()
    unfinished = place.with_name(f"{SCRATCH_PREFIX}{os.getpid()}")
    try:
        save_adapted(model, corrector, unfinished)
        if _is_taken(place):
            backups = (place.with_name(f"{place.name}.backup{number}") for number in count(1))
            backup = place.rename(next(path for path in backups if not path.exists()))
            log.info("the earlier %s is now %s", new_model, backup)
        elif place.exists():
            place.rmdir()
        unfinished.rename(place)
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)


def adapt(
    model_dir: Path, data_dir: Path, textgrids: Path, new_model: Path, *, options: AdaptOptions
) -> None:
    """Learn from corrected TextGrids where you put boundaries, and write a new model.

    MODEL_DIR is builtin, or a model's folder, which may be an adapted one. DATA_DIR has the
    recordings, as for phonrec align. TEXTGRIDS is a folder of TextGrids with the same names, and
    may be DATA_DIR itself. No lexicon or language is needed. A label that the model does not have,
    such as DX, is aligned as its nearest phone; the new model does not learn to write it.

    The model is fitted up to five times, each time without some speakers, or without some files if
    there are under three speakers. The errors on those are printed. NEW_MODEL is written only if
    the mean error falls by two standard errors, and the share within 10 ms does not fall. Otherwise
    the exit status is 1.

    Give NEW_MODEL to phonrec align in place of MODEL_DIR. Other commands treat it as MODEL_DIR. It
    holds a copy of builtin or builtin-whisper, so it outlasts an upgrade. It refers to a model of
    your own by a relative path, so move the two together.
    """
    _check_is_free(new_model, options.overwrite)
    model, corpus = open_model(model_dir), read_labelled_clips(data_dir, textgrids, options)
    passages = _passages(model, corpus, options)
    if (size := sum(len(passage.examples.targets) for passage in passages)) < _FEWEST_BOUNDARIES:
        fail_for(corpus.faults)
        raise UserError(
            f"{textgrids} has {size} boundaries in passages that differ from the model's, and "
            f"adapting needs {_FEWEST_BOUNDARIES}; correct some more sentences"
        )
    examples = Examples.joined([passage.examples for passage in passages])
    held_out, groups = _groups(passages, corpus)
    del passages  # or their cues would be held twice
    if not _gains_when_held_out(examples, held_out, groups):
        for cause in corpus.faults.values():
            log.warning("%s", cause)
        raise UserError(
            f"adapting is not clearly better, so {new_model} is not written; go on with "
            f"{model_dir}, or correct more files"
        )
    _write_model(model, fitted_corrector(examples), new_model)
    log.info("%s: fitted to %d boundaries; give it to phonrec align", new_model, size)
    fail_for(corpus.faults)
