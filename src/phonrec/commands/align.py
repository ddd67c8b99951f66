"""`phonrec align`."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from phonrec._options import option
from phonrec.commands import corpus_outputs
from phonrec.commands.alignment_files import TABLES, AlignmentFiles
from phonrec.commands.alignment_summary import sum_up, tell_of_origins
from phonrec.commands.batch import Batch, fail_for, warn_of_compiling
from phonrec.commands.corpus_outputs import TRANSCRIPTS_DIR
from phonrec.commands.language_aligners import LanguageAligners
from phonrec.commands.machine_texts import MachineTexts
from phonrec.commands.options import PlotOptions
from phonrec.commands.output_folder import OutputFolder
from phonrec.commands.outputs import Outputs, faults_without_edited_textgrid
from phonrec.commands.pictures import (
    AlignmentPictures,
    check_has_sound,
    picture_names,
    write_pictures,
)
from phonrec.commands.task import Task
from phonrec.commands.textgrids import RECORDINGS_DIR, UnfinishedRecordings
from phonrec.commands.texts import TextOptions, TranscribedClips
from phonrec.models.abilities import Aligner, Texts
from phonrec.models.results import Alignment
from phonrec.text.language import ENGLISH


@dataclass(frozen=True)
class AlignCommandOptions(PlotOptions, TextOptions):
    plot_seconds: float = option(6.0, "a longer recording gets several pictures", least=0.1)
    lang: Path | None = option(None, "a Kaldi lang directory, in place of the model's lexicon")
    lexicon: Path | None = option(
        None, "words and their phones, in the model's own or in IPA; or a folder with es.txt etc."
    )
    transcriber: Path | None = option(
        None, "a recogniser, such as openai/whisper-base, to write the texts that are missing"
    )

    @property
    def can_transcribe(self) -> bool:
        return bool(self.transcriber)

    @property
    def other_cure(self) -> str:
        return "" if self.transcriber else ", or give --transcriber openai/whisper-base"


def alignment_task(
    aligner: Aligner, texts: Texts, pictures: AlignmentPictures | None = None
) -> Task[Alignment | None]:
    return Task(aligner, partial(aligner.align, texts=texts), pictures)


def _read_corpus(
    data_dir: Path,
    aligners: LanguageAligners,
    outputs: Outputs,
    folder: OutputFolder,
    options: AlignCommandOptions,
) -> tuple[TranscribedClips, Aligner]:
    """Read the input, have any transcriber complete it, and make an aligner ready for its words."""
    not_inputs = [folder.path / name for name in (*TABLES, RECORDINGS_DIR)]
    not_inputs += [options.plot] if options.plot else []
    given = corpus_outputs.read_input(data_dir, folder.path, not_inputs, options)
    texts = given.texts
    if options.plot:
        check_has_sound([text.clip for text in texts])
    if options.transcriber:
        aligners.require_given_language()
        with outputs:
            corpus_outputs.reserve(folder, TABLES, {})
            machine = MachineTexts(options.transcriber, outputs, folder, options)
            texts = machine.complete(texts, is_english=aligners.usual.language == ENGLISH)
    corpus, aligner = aligners.prepare(given, texts)
    if not (corpus.clips or corpus.speechless):
        fail_for(corpus.faults)
    return corpus, aligner


def align(model_dir: Path, data_dir: Path, out_dir: Path, *, options: AlignCommandOptions) -> None:
    """Find when each word and phone is said, and write that as TextGrids, tables, CTM and MLF.

    MODEL_DIR is builtin, or a model's folder. DATA_DIR is a data dir, a manifest, or a folder of
    recordings of any length. Their transcripts may be plain text, TextGrids, ELAN, subtitles, CHAT,
    Whisper's JSON or tables. OUT_DIR gets textgrid/, phones.tsv, and fit.tsv, which says what to
    trust. A file there that you have edited is kept. With --transcriber, the missing texts are
    written to OUT_DIR/transcripts: correct them there, and run the same command again.
    """
    aligners = LanguageAligners(model_dir, replace(options.for_model(), lang=options.lang), options)
    outputs = Outputs("align", options)
    folder, plots = outputs.folder(out_dir), outputs.optional_folder(options.plot)
    corpus, aligner = _read_corpus(data_dir, aligners, outputs, folder, options)
    pictures = AlignmentPictures(most_seconds=options.plot_seconds) if options.plot else None
    batch = Batch(alignment_task(aligner, corpus.texts, pictures), corpus.clips, options)
    textgrids = corpus_outputs.textgrids_by_id(corpus, with_recordings=True)
    with outputs:
        corpus_outputs.reserve(folder, TABLES, textgrids)
        if plots:
            plots.reserve(picture_names(corpus.clips))
        if not options.transcriber:  # the texts of an earlier run are for the next that has one
            for name in folder.recorded_in(TRANSCRIPTS_DIR):
                folder.leave_alone(name)
        aligners.list_guesses(folder, corpus.source)
        texts = {key: (tokens, corpus.heads.get(key)) for key, tokens in corpus.texts.items()}
        results = outputs.saved_results(aligners.model, corpus.clips, texts, aligners.settings)
        files = AlignmentFiles(folder, corpus, results, options.can_transcribe or corpus.is_mixed)
        recordings = UnfinishedRecordings(corpus.clips)
        warn_of_compiling()
        for clip in batch.run("aligning", results):
            if result := results.get(clip.id):
                files.write_textgrid(clip, result.value)
                write_pictures(plots, clip, result)
            files.write_recording(recordings.finish(clip))
        faults, summary = corpus.faults | batch.faults, None
        if results or corpus.speechless:  # if nothing could be read, the earlier results stay
            corpus_outputs.back_up_unwritten(folder, TABLES)
            summary = files.write_tables()
            outputs.withdraw_stale([data_dir])
        failures = faults_without_edited_textgrid(faults, folder, textgrids.__getitem__)
        outputs.finish()
    if summary:
        tell_of_origins(corpus, options.transcriber and out_dir / TRANSCRIPTS_DIR, options.language)
        sum_up(summary, corpus, faults, out_dir)
    fail_for(failures)
