"""`phonrec assess`."""

import logging
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from phonrec._errors import some
from phonrec._options import option
from phonrec.assessment.assessor import Assessor
from phonrec.assessment.results import Assessment
from phonrec.commands import corpus_outputs
from phonrec.commands.assessment_files import (
    PAGE_FILE,
    TABLES,
    UTTERANCES_FILE,
    AssessmentFiles,
    PageSound,
)
from phonrec.commands.batch import Batch, Faults, fail_for
from phonrec.commands.given_texts import in_one_language
from phonrec.commands.outputs import Outputs, faults_without_edited_textgrid
from phonrec.commands.speaker_channels import with_speaker_channels
from phonrec.commands.task import Task
from phonrec.commands.textgrids import UnfinishedRecordings
from phonrec.commands.texts import TextOptions, TranscribedClips
from phonrec.labels.text_heads import MACHINE
from phonrec.models.abilities import Texts
from phonrec.models.registry import open_model
from phonrec.models.results import CHECK, FAILED, OK, VERDICTS
from phonrec.search.compiling import start_compiling
from phonrec.text.spelled_words import SpelledEntries

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class AssessOptions(TextOptions):
    page: bool = option(True, "write assessment.html, which takes about 20 MB an hour of audio")
    fitted: bool = option(True, "use the model's scorer, which was fitted to people's ratings")


def assessment_task(assessor: Assessor, texts: Texts, for_page: bool = False) -> Task[Assessment]:
    return Task(assessor, partial(assessor.assess, texts=texts), PageSound() if for_page else None)


def _page_remarks(assessor: Assessor, faults: Faults) -> list[str]:
    remarks, guesses = [], assessor.aligner.guesses
    if cause := assessor.why_unfitted:
        remarks.append(f"They are not fitted to people's ratings, and are often harsh: {cause}.")
    if guesses and isinstance(guesses, SpelledEntries):
        remarks.append(f"The expected phones are from {guesses.source}, and may have slips.")
    elif words := dict.fromkeys(entry.word for entry in guesses):
        remarks.append(f"It guessed how to say {some(words, 20)}.")
    if faults:
        remarks.append(f"It could not read {some(sorted(faults), 20)}.")
    return remarks


def _warn_of_machine_texts(corpus: TranscribedClips) -> None:
    if keys := [key for key, head in corpus.heads.items() if head.author == MACHINE]:
        log.warning(
            "a machine wrote the text of %s, so it shows what was heard and not what was meant; "
            "correct it, or distrust those scores",
            some(keys, 3),
        )


def _sum_up(verdicts: dict[str, str], faults: Faults, main_file: Path) -> None:
    if unscored := [key for key, verdict in verdicts.items() if verdict not in (OK, CHECK)]:
        log.warning("not scored, as the speech does not seem to be the text: %s", some(unscored, 3))
    counts = Counter(verdicts.values()) + Counter({FAILED: len(faults)})
    log.info("%s: %s", main_file, ", ".join(f"{counts[v]} {v}" for v in VERDICTS))


def assess(model_dir: Path, data_dir: Path, out_dir: Path, *, options: AssessOptions) -> None:
    """Score the pronunciation of a known text, and name the faults.

    MODEL_DIR is builtin, builtin-whisper, a recipe's model such as exp/best, nnet or phf_*, or a
    scorer from steps/train_scorer.sh. DATA_DIR is as for phonrec align, with the texts that the
    speakers were meant to say. OUT_DIR gets:

      assessment.html  a page with each learner's frequent faults, the scores and the audio
      phones.tsv       utterance word phone start end score fault heard features added note
                       speaker file offset word_id phone_id
      words.tsv        utterance word start end score typed file speaker offset word_id
      utterances.tsv   utterance speaker score verdict file
      mismatches.tsv   where to listen, in the utterances whose verdict is check
      textgrid/        tiers of words, phones, scores, faults, and words that were not said
      guessed.txt      the pronunciations that were guessed

    Scores run from 0 to 1. A pause has no word and no score. The columns heard, added and note show
    no stress. The phones of a word that was not said end where they start.

    With builtin and builtin-whisper, scores of English are fitted to experts' ratings. A lexicon in
    the model's own phones counts as English, unless --language says otherwise. A scorer of your own
    refuses a lexicon with phones that its model does not have.
    """
    model = open_model(model_dir, options.for_model())
    assessor = Assessor(model, options.fitted)
    tables = (*TABLES, PAGE_FILE) if options.page else TABLES
    not_inputs = [out_dir / name for name in (*TABLES, PAGE_FILE)]
    given = corpus_outputs.read_input(data_dir, out_dir, not_inputs, options)
    corpus = in_one_language(given, assessor.aligner, options.language)
    _warn_of_machine_texts(corpus)
    assessor.aligner.check_text(corpus.typed_words, options.language)
    assessor = assessor.for_words(corpus.words, corpus.noises, options.language)
    if options.fitted and (cause := assessor.why_unfitted):
        log.info("the scores are not fitted to people's ratings: %s", cause)
    corpus = with_speaker_channels(corpus, assessor.aligner, options)
    corpus = corpus.with_margins(assessor.aligner.margin)
    batch = Batch(assessment_task(assessor, corpus.texts, options.page), corpus.clips, options)
    outputs, guesses = Outputs("assess", options), assessor.aligner.guesses
    folder = outputs.folder(out_dir)
    textgrids = corpus_outputs.textgrids_by_id(corpus, with_recordings=False)
    with outputs:
        corpus_outputs.reserve(folder, tables, textgrids)
        corpus_outputs.list_guesses(guesses, folder, options.lexicon, corpus.source)
        results = outputs.saved_results(model, corpus.clips, corpus.texts, guesses)
        files = AssessmentFiles(folder, corpus, results)
        recordings = UnfinishedRecordings(corpus.clips)
        start_compiling(options.nj)
        for clip in batch.run("assessing", results):
            if result := results.get(clip.id):
                files.write_textgrid(clip, result.value)
            files.write_recording(recordings.finish(clip))
        faults, verdicts = corpus.faults | batch.faults, {}
        if results:  # if nothing could be read, the earlier results stay as they are
            corpus_outputs.back_up_unwritten(folder, tables)
            verdicts = files.write_tables(faults)
            if options.page:
                files.write_page(data_dir.resolve().name, _page_remarks(assessor, faults), assessor)
        failures = faults_without_edited_textgrid(faults, folder, textgrids.__getitem__)
        outputs.finish()
    if verdicts:
        _sum_up(verdicts, faults, out_dir / (PAGE_FILE if options.page else UTTERANCES_FILE))
    fail_for(failures)
