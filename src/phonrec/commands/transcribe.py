"""`phonrec transcribe`."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import UserError, some
from phonrec._options import option
from phonrec.audio.clips import Clip
from phonrec.commands.batch import (
    Batch,
    Faults,
    expected_seconds,
    fail_for,
    in_given_order,
    warn_of_compiling,
)
from phonrec.commands.given_audio import given_clips
from phonrec.commands.options import RecordingsOptions
from phonrec.commands.output_folder import OutputFolder
from phonrec.commands.outputs import (
    Outputs,
    check_is_no_input,
    check_replaceable,
    source_of,
)
from phonrec.commands.task import ClipResult, Task
from phonrec.commands.textgrids import textgrid_name
from phonrec.formats.text import Line
from phonrec.labels.ctm import CtmRow, ctm_line, looks_like_ctm
from phonrec.models.abilities import ONE_LANGUAGE, Recogniser
from phonrec.models.registry import WHISPER, model_kind, open_model
from phonrec.models.results import Transcript
from phonrec.models.speech_model import ModelOptions
from phonrec.text.given_lexicon import GivenLexiconOptions

log = logging.getLogger(__name__)
UNCHECKED = "the words are unchecked and have no times, as "
_WORTH_SAVING = 120  # seconds of audio; a large model soon does less again
NO_WORD_TIMES = (
    "{model} gives no word times, as its graph has neither phones/align_lexicon.int nor "
    "phones/word_starts.int"
)
Results = Mapping[str, ClipResult[Transcript]]


@dataclass(frozen=True)
class TranscribeOptions(GivenLexiconOptions, RecordingsOptions):
    ctm: Path | None = option(None, "file for the words with their times and confidences")
    graph: Path | None = option(None, "a graph directory to use in place of MODEL_DIR/graph")
    lm: Path | None = option(None, "an ARPA language model to make a graph of, instead")
    words: Path | None = option(None, "a file of the words that may be said, instead")
    lexicon: Path | None = option(None, "with --lm, --words or Whisper: your own pronunciations")
    language: str | None = option(None, "for Whisper: the code of the language; found if unset")
    letters: Path | None = option(None, "for Whisper: a table of letters and their phones")

    def for_model(self) -> ModelOptions:
        names = ("graph", "lexicon", "ipa", "lm", "words", "letters", "language")
        return ModelOptions(**{name: getattr(self, name) for name in names})


def recognition_task(recogniser: Recogniser) -> Task[Transcript]:
    return Task(recogniser, recogniser.recognise)


def tell_of_transcripts(
    transcripts: Iterable[tuple[str, Transcript]], were_found: bool, needs_times: bool = False
) -> Faults:
    """Name what was dropped or is unchecked, and the languages if they `were_found`.

    It takes each clip's id with its transcript. If the caller `needs_times`, the clips that
    have none are returned as faults in place of a warning.
    """
    languages, dropped, unchecked = Counter[str](), dict[str, str](), dict[str, list[str]]()
    doubtful = []
    for key, transcript in transcripts:
        if transcript.is_language_doubtful:
            doubtful.append(f"{key} ({transcript.language})")
        if transcript.language and transcript.words:
            languages[transcript.language] += 1
        if transcript.dropped:
            dropped[key] = " ".join(text.label for text in transcript.dropped)
        if transcript.why_untimed:
            unchecked.setdefault(transcript.why_untimed, []).append(key)
    if languages and were_found:
        counts = (f"{code} in {count}" for code, count in languages.most_common())
        log.info("found the language %s recording(s); --language sets it", some(counts))
    if doubtful:
        log.warning("the language is doubtful in %s; give --language", some(doubtful, 3))
    if dropped:
        log.warning(
            "dropped %d word(s) that Whisper seems to have invented, in %s",
            sum(len(text.split()) for text in dropped.values()),
            some((f'{key} ("{_shortened(text)}")' for key, text in dropped.items()), 3),
        )
    if needs_times:
        return {key: UNCHECKED + cause for cause, keys in unchecked.items() for key in keys}
    for cause, keys in unchecked.items():
        log.warning("%s: %s%s", some(keys, 3), UNCHECKED, cause)
    return {}


def _shortened(text: str) -> str:
    return text if len(text) <= 40 else text[:37] + "..."


def _writing_textgrids(
    finished: Iterator[Clip], results: Results, folder: OutputFolder | None
) -> Iterator[Clip]:
    for clip in finished:
        if folder and (result := results.get(clip.id)) and not result.value.why_untimed:
            folder.write(textgrid_name(clip.id), result.value.to_textgrid(), source_of(clip))
        yield clip


def _is_ctm(path: Path) -> bool:
    with path.open(errors="replace") as stream:
        return looks_like_ctm([Line(path, 1, stream.readline(1000))])


def _write_ctm(folder: OutputFolder, name: str, results: Results) -> None:
    with folder.text_file(name, source="") as stream:
        for key in sorted(results):
            if results[key].value.why_untimed:
                continue
            for word in sorted(results[key].value.words, key=lambda word: word.start):
                stream.write(ctm_line(CtmRow(key, word)) + "\n")


def transcribe(model_dir: Path, *audio: Path, options: TranscribeOptions) -> None:
    """Print the words of each recording after its name, as Kaldi text.

    MODEL_DIR is a recogniser's folder, such as exp/best or exp/tri3; or builtin, which needs --lm
    or --words; or a Whisper, as a folder or a name such as openai/whisper-base. Each AUDIO is a
    recording of any length, a folder of them, a data dir or a manifest.
    """
    model = open_model(model_dir, options.for_model())
    if model_kind(model.directory) != WHISPER:
        if options.language or options.letters:
            raise UserError(ONE_LANGUAGE)
        if options.lexicon and not (options.lm or options.words):
            raise UserError("--lexicon changes no stored graph; give --lm or --words with it")
    clips, row_faults = given_clips(audio)
    outputs = Outputs("transcribe", options)
    textgrids, ctm = outputs.optional_folder(options.textgrid), None
    if options.ctm:
        ctm = outputs.folder_of_file(options.ctm), options.ctm.name
        check_is_no_input(options.ctm, model, clips)
    warn_of_compiling()
    recogniser = model.recogniser()
    if (ctm or textgrids) and not recogniser.has_word_times:
        raise UserError(f"{NO_WORD_TIMES.format(model=model_dir)}; leave out --ctm and --textgrid")
    if ctm or textgrids:
        recogniser.require_word_times()
    batch = Batch(recognition_task(recogniser), clips, options)
    if recogniser.is_large:
        lengths = list(map(expected_seconds, clips))  # 0 where it is not known
        if sum(lengths) > _WORTH_SAVING or not all(lengths):
            outputs.save_in_cache(audio)
    with outputs:
        if textgrids:
            textgrids.reserve(textgrid_name(clip.id) for clip in clips)
        if ctm:
            check_replaceable(*ctm, _is_ctm)
        results = outputs.saved_results(model, clips)
        finished = _writing_textgrids(batch.run("transcribing", results), results, textgrids)
        for clip in in_given_order(finished, clips):
            if result := results.get(clip.id):
                print(f"{clip.id} {result.value.text}".rstrip(), flush=True)
        if ctm and results:
            _write_ctm(*ctm, results)
        transcripts = ((clip.id, results[clip.id].value) for clip in clips if clip.id in results)
        untimed = tell_of_transcripts(transcripts, not options.language, bool(ctm or textgrids))
        failures = outputs.finish_recordings(audio, textgrids, batch.faults, bool(results))
    fail_for(row_faults | failures | untimed)
