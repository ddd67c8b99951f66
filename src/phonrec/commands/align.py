"""`phonrec align`."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from phonrec._errors import UserError, some
from phonrec._options import option
from phonrec.commands import corpus_outputs
from phonrec.commands.alignment_files import (
    MISMATCHES_FILE,
    TABLES,
    AlignmentFiles,
    AlignmentSummary,
)
from phonrec.commands.batch import Batch, Faults, fail_for, warn_of_compiling
from phonrec.commands.options import PlotOptions
from phonrec.commands.outputs import Outputs, faults_without_edited_textgrid
from phonrec.commands.pictures import (
    AlignmentPictures,
    check_has_sound,
    picture_names,
    write_pictures,
)
from phonrec.commands.speaker_channels import with_speaker_channels
from phonrec.commands.task import Task
from phonrec.commands.textgrids import RECORDINGS_DIR, UnfinishedRecordings
from phonrec.commands.texts import TextOptions
from phonrec.gmm.alignment_dir import UNALIGNED_FILE
from phonrec.models.abilities import Aligner, Texts
from phonrec.models.registry import open_model
from phonrec.models.results import VERDICTS, Alignment

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class AlignCommandOptions(PlotOptions, TextOptions):
    plot_seconds: float = option(6.0, "a longer recording gets several pictures", least=0.1)
    lang: Path | None = option(None, "a lang directory to use in place of the model's lexicon")


def alignment_task(
    aligner: Aligner, texts: Texts, pictures: AlignmentPictures | None = None
) -> Task[Alignment | None]:
    return Task(aligner, partial(aligner.align, texts=texts), pictures)


def _sum_up(summary: AlignmentSummary, faults: Faults, data_dir: Path, out_dir: Path) -> None:
    ok, check, poor, failed = map(summary.clips_with, VERDICTS)
    if not (ok or check or poor):
        raise UserError(f"no utterance of {data_dir} could be aligned; check that text fits audio")
    if unfitting := [key for key in failed if key not in faults]:
        log.warning(
            "could not align %s; all are listed in %s", some(unfitting, 3), out_dir / UNALIGNED_FILE
        )
    if poor:
        log.warning("the text fits poorly in %s; check it, and distrust those times", some(poor, 3))
    if check:
        log.warning(
            "listen to %s; %s names the places: %s",
            some(check, 3),
            out_dir / MISMATCHES_FILE,
            ", ".join(f"{count} {kind}" for kind, count in summary.mismatches.items()),
        )
    counts = ", ".join(f"{len(summary.clips_with(verdict))} {verdict}" for verdict in VERDICTS)
    total = len(summary.verdicts)
    log.info("%s: %d of %d utterances aligned: %s", out_dir, total - len(failed), total, counts)


def align(model_dir: Path, data_dir: Path, out_dir: Path, *, options: AlignCommandOptions) -> None:
    """Find when each word and phone is said, and write that as TextGrids, tables, CTM and MLF.

    MODEL_DIR is builtin, for English, or a model's folder. DATA_DIR is a data dir with a text, a
    manifest, or a folder of recordings with their transcripts: plain text, TextGrids, ELAN,
    subtitles, CHAT, Whisper's JSON or tables. They may be of any length. OUT_DIR gets textgrid/,
    phones.tsv, and fit.tsv, which says what to trust. A file there that you have edited is kept.
    """
    model = open_model(model_dir, replace(options.for_model(), lang=options.lang))
    aligner = model.aligner()
    not_inputs = [out_dir / name for name in (*TABLES, RECORDINGS_DIR)]
    not_inputs += [options.plot] if options.plot else []
    corpus = corpus_outputs.read_corpus(data_dir, out_dir, not_inputs, aligner, options)
    pictures = AlignmentPictures(most_seconds=options.plot_seconds) if options.plot else None
    if pictures:
        check_has_sound(corpus.clips)
    aligner = aligner.for_words(corpus.words, corpus.noises, options.language)
    corpus = with_speaker_channels(corpus, aligner, options).with_margins(aligner.margin)
    batch = Batch(alignment_task(aligner, corpus.texts, pictures), corpus.clips, options)
    outputs = Outputs("align", options)
    folder, plots = outputs.folder(out_dir), outputs.optional_folder(options.plot)
    textgrids = corpus_outputs.textgrids_by_id(corpus, with_recordings=True)
    with outputs:
        corpus_outputs.reserve(folder, TABLES, textgrids)
        if plots:
            plots.reserve(picture_names(corpus.clips))
        corpus_outputs.list_guesses(aligner.guesses, folder, options.lexicon, corpus.source)
        results = outputs.saved_results(model, corpus.clips, corpus.texts, aligner.guesses)
        files = AlignmentFiles(folder, corpus, results)
        recordings = UnfinishedRecordings(corpus.clips)
        warn_of_compiling()
        for clip in batch.run("aligning", results):
            if result := results.get(clip.id):
                files.write_textgrid(clip, result.value)
                write_pictures(plots, clip, result)
            files.write_recording(recordings.finish(clip))
        faults, summary = corpus.faults | batch.faults, None
        if results:  # if nothing could be read, the earlier results stay as they are
            corpus_outputs.back_up_unwritten(folder, TABLES)
            summary = files.write_tables()
            outputs.withdraw_stale([data_dir])
        failures = faults_without_edited_textgrid(faults, folder, textgrids.__getitem__)
        outputs.finish()
    if summary:
        _sum_up(summary, faults, data_dir, out_dir)
    fail_for(failures)
