"""`phonrec align`."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from phonrec._options import option
from phonrec.commands import corpus_outputs
from phonrec.commands.alignment_files import TABLES, AlignmentFiles
from phonrec.commands.alignment_summary import sum_up, tell_of_origins
from phonrec.commands.batch import Batch, fail_for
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
from phonrec.search.compiling import start_compiling
from phonrec.text.language import ENGLISH


@dataclass(frozen=True)
class AlignCommandOptions(PlotOptions, TextOptions):
    plot_seconds: float = option(6.0, "the most seconds that one picture shows", least=0.1)
    lang: Path | None = option(None, "a Kaldi lang directory, in place of the model's lexicon")
    lexicon: Path | None = option(
        None,
        "a file of words with their phones, in the model's alphabet or in IPA; "
        "or a folder with a file for each language, such as es.txt",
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
    """Find the times of each word and phone, and write TextGrids and tables.

    MODEL_DIR is builtin, or a model's folder. DATA_DIR is a folder of recordings with their
    transcripts, a manifest, or a Kaldi data dir. A transcript may be plain text, a TextGrid, an
    ELAN file, subtitles, CHAT, Whisper's JSON or a table.

    OUT_DIR gets textgrid/, the same times as words.ctm, phones.ctm and aligned.mlf, and these
    tables. Read fit.tsv first: its verdicts say which utterances to trust.

      fit.tsv         utterance score verdict file speaker
      mismatches.tsv  utterance start end kind text file speaker offset
      words.tsv       utterance start end word typed confidence file speaker offset word_id
      phones.tsv      file utterance speaker word phone start end confidence word_confidence
                      offset word_id phone_id

    Times count from the start of a folder's recording, or of a data dir's utterance. Add offset to
    get the time in the file. A turn of a timed transcript has an id such as talk-00005200 in the
    tables, while the CTM and MLF files name only its recording. The MLF has words on a second
    level. To train a phone recogniser on phones.ctm, align with --stress false, or AH0 and AH1
    would count as two phones.

    A file in OUT_DIR that you have edited is kept. If you edit guessed.txt there, or give it as
    --lexicon, new guesses go to guessed.new.txt. With --transcriber, missing texts are written to
    OUT_DIR/transcripts: correct them there, and run the same command again.

    The exit status is 1 only if a file or a language cannot be read, or if every utterance fails.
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
        start_compiling(options.nj)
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
