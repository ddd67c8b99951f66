"""`phonrec transcribe`."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

from phonrec._errors import UserError, some
from phonrec._options import flag, option
from phonrec.audio.clips import Clip
from phonrec.commands.batch import (
    Batch,
    Faults,
    expected_seconds,
    fail_for,
    in_given_order,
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
from phonrec.models.speech_model import ModelOptions, SpeechModel
from phonrec.search.compiling import start_compiling
from phonrec.text.given_lexicon import GivenLexiconOptions
from phonrec.text.inventory_file import read_inventory

log = logging.getLogger(__name__)
UNCHECKED = "the words are unchecked and have no times, as "
_WORTH_SAVING = 120  # seconds of audio; a large model soon does less again
NO_WORD_TIMES = (
    "{model} gives no word times, as its graph has neither phones/align_lexicon.int nor "
    "phones/word_starts.int"
)
_FOR_WORDS = ("graph", "lexicon", "ipa", "lm", "words", "letters", "language")  # a model's options
Results = Mapping[str, ClipResult[Transcript]]


@dataclass(frozen=True)
class TranscribeOptions(GivenLexiconOptions, RecordingsOptions):
    phones: bool | None = option(None, "write phones in IPA, in any language, in place of words")
    inventory: Path | None = option(
        None, "write only the phones in this file; implies --phones true"
    )
    ctm: Path | None = option(None, "file for the words or phones, with times and confidences")
    graph: Path | None = option(
        None, "a decoding graph's folder, in place of MODEL_DIR/graph; not for exp/best"
    )
    lm: Path | None = option(
        None, "recognise with this ARPA language model, compiled anew in each run"
    )
    words: Path | None = option(None, "recognise only the words in this file, in any order")
    lexicon: Path | None = option(
        None, "your own pronunciations; a recipe's model also needs --lm or --words"
    )
    language: str | None = option(
        None, "for Whisper: the language's code, such as es; identified if unset"
    )
    letters: Path | None = option(None, "for Whisper: rules from letters to IPA, to time its words")

    def for_model(self) -> ModelOptions:
        return ModelOptions(**{name: getattr(self, name) for name in _FOR_WORDS})

    def writes_phones(self) -> bool:
        """Whether phones are asked for. Flags that contradict that are refused."""
        if self.inventory and self.phones is False:
            raise UserError("--inventory lists the phones to write; leave out --phones false")
        if not (self.phones or self.inventory):
            return False
        if given := [flag(name) for name in _FOR_WORDS if getattr(self, name) is not None]:
            raise UserError(
                f"phones are written with no words or spelling; leave out {some(given)}. "
                "--inventory FILE keeps them to a language's phones, or to those of a lexicon"
            )
        return True


def phone_recogniser_of(model: SpeechModel, inventory: Sequence[str] | None) -> Recogniser:
    if model_kind(model.directory) == WHISPER:
        raise UserError("a Whisper writes words, not IPA; give builtin or builtin-whisper")
    return model.phone_recogniser(inventory)


def _check_options_for_words(model: SpeechModel, options: TranscribeOptions) -> None:
    if model_kind(model.directory) == WHISPER:
        return
    if options.language or options.letters:
        raise UserError(ONE_LANGUAGE)
    if options.lexicon and not (options.lm or options.words):
        graphs = [options.graph or folder / "graph" for folder in model.system_dirs]
        if any(graph.exists() for graph in graphs):
            raise UserError("--lexicon changes no stored graph; give --lm or --words with it")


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
            for interval in sorted(results[key].value.intervals, key=attrgetter("start")):
                stream.write(ctm_line(CtmRow(key, interval)) + "\n")


def transcribe(model_dir: Path, *audio: Path, options: TranscribeOptions) -> None:
    """Print the words of each recording, or its phones in IPA, after its name.

    Each AUDIO is a recording of any length, a folder of them, a data dir or a manifest. A recording
    is named after its file, with its folders if names repeat. MODEL_DIR is one of:

      builtin, builtin-whisper  a model in the package, unless a folder here has that name
      exp/best, exp/tri3, ...   a recipe's model; on its test set it gives the recipe's results
      openai/whisper-base, ...  a Whisper: a saved model's folder, or a name on the Hugging Face hub

    A name is downloaded only if it is OWNER/NAME, contains "whisper", and OWNER is not a folder
    here. Download any other model yourself. No code in a downloaded model is run.

    Only builtin and builtin-whisper write IPA, and not together with --lexicon, --ipa, --graph,
    --lm, --words, --language or --letters. The --inventory file has up to 500 phones, as one of:

      a list or a chart, as text, CSV or TSV; titles, headings and <spellings> are ignored
      a phone and its description on each line
      a table of one language, with a column IPA, Phoneme, Phone, Segment, Sound or Symbol
      Kaldi's phones.txt or nonsilence_phones.txt, in IPA
      a lexicon in IPA

    Phones keep your spelling, without tone or stress. A cluster such as kw counts as one phone. The
    model ignores features that it was not trained on, such as that of clicks.

    A line of the --ctm file has the recording, channel, start, duration, word or phone, and
    confidence. A phone's confidence is its probability among the phones that may be written.
    """
    writes_phones = options.writes_phones()
    model = open_model(model_dir, options.for_model())
    if not writes_phones:
        _check_options_for_words(model, options)
    inventory = read_inventory(options.inventory) if options.inventory else None
    clips, row_faults = given_clips(audio)
    outputs = Outputs("transcribe", options)
    textgrids, ctm = outputs.optional_folder(options.textgrid), None
    if options.ctm:
        ctm = outputs.folder_of_file(options.ctm), options.ctm.name
        check_is_no_input(options.ctm, model, clips)
    start_compiling(options.nj, will_decode=not writes_phones)
    recogniser = phone_recogniser_of(model, inventory) if writes_phones else model.recogniser()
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
        results = outputs.saved_results(model, clips, other_inputs=inventory)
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
