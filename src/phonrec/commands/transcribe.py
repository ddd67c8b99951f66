"""`phonrec transcribe`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import UserError
from phonrec._options import option
from phonrec.audio.clips import Clip
from phonrec.commands.batch import Batch, fail_for, in_given_order, warn_of_compiling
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
from phonrec.models.abilities import Recogniser
from phonrec.models.registry import open_model
from phonrec.models.results import Transcript
from phonrec.models.speech_model import ModelOptions
from phonrec.text.given_lexicon import GivenLexiconOptions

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
    lexicon: Path | None = option(None, "with --lm or --words: pronunciations of your own")


def recognition_task(recogniser: Recogniser) -> Task[Transcript]:
    return Task(recogniser, recogniser.recognise)


def _writing_textgrids(
    finished: Iterator[Clip], results: Results, folder: OutputFolder | None
) -> Iterator[Clip]:
    for clip in finished:
        if folder and (result := results.get(clip.id)):
            folder.write(textgrid_name(clip.id), result.value.to_textgrid(), source_of(clip))
        yield clip


def _is_ctm(path: Path) -> bool:
    with path.open(errors="replace") as stream:
        return looks_like_ctm([Line(path, 1, stream.readline(1000))])


def _write_ctm(folder: OutputFolder, name: str, results: Results) -> None:
    with folder.text_file(name, source="") as stream:
        for key in sorted(results):
            for word in sorted(results[key].value.words, key=lambda word: word.start):
                stream.write(ctm_line(CtmRow(key, word)) + "\n")


def transcribe(model_dir: Path, *audio: Path, options: TranscribeOptions) -> None:
    """Print the words of each recording after its name, as Kaldi text.

    MODEL_DIR is a recogniser's folder, such as exp/best or exp/tri3, or is builtin, which needs
    --lm or --words. Each AUDIO is a recording of any length, a folder of them, a data dir or a
    manifest.
    """
    if options.lexicon and not (options.lm or options.words):
        raise UserError("--lexicon changes no stored graph; give --lm or --words with it")
    model_options = ModelOptions(
        options.graph, lexicon=options.lexicon, ipa=options.ipa, lm=options.lm, words=options.words
    )
    model, (clips, row_faults) = open_model(model_dir, model_options), given_clips(audio)
    outputs = Outputs("transcribe", options)
    textgrids, ctm = outputs.optional_folder(options.textgrid), None
    if options.ctm:
        ctm = outputs.folder_of_file(options.ctm), options.ctm.name
        check_is_no_input(options.ctm, model, clips)
    warn_of_compiling()
    recogniser = model.recogniser()
    if (ctm or textgrids) and not recogniser.has_word_times:
        raise UserError(f"{NO_WORD_TIMES.format(model=model_dir)}; leave out --ctm and --textgrid")
    batch = Batch(recognition_task(recogniser), clips, options)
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
        failures = outputs.finish_recordings(audio, textgrids, batch.faults, bool(results))
    fail_for(row_faults | failures)
