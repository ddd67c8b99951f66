"""`align --transcriber`: a recogniser writes the texts that are lacking, and finds languages.

A text's file is named as its recording is, and lies in the same subfolder of transcripts/. An
utterance of a data dir, or a part of a recording in a manifest, has its id as the name. It stays
one utterance with one language, which counts as doubtful if several were found. In a long
recording, each line is aligned in the language of its middle.

People's transcripts are taken to be English, unless one is plainly not or another text has another
language. The transcriber then identifies the language from 30 s of each recording whose text does
not look English. If every recording has a text and none is plainly foreign, the transcriber is
never loaded.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from phonrec.audio.clips import Clip
from phonrec.commands.batch import Batch, expected_seconds, speakers_of
from phonrec.commands.output_folder import OutputFolder
from phonrec.commands.outputs import Outputs
from phonrec.commands.stored_texts import TEXT_SUFFIX, StoredTexts
from phonrec.commands.task import ClipResult
from phonrec.commands.text_languages import (
    could_be_in,
    has_no_language,
    is_plainly_foreign,
    looks_english,
    stated_languages,
)
from phonrec.commands.texts import TextOptions, TypedText
from phonrec.commands.transcribe import recognition_task, tell_of_transcripts
from phonrec.labels.text_heads import LANGUAGE_SUFFIX, MACHINE, TextHead
from phonrec.labels.transcript_lines import timed_lines, untimed_lines
from phonrec.models.registry import open_model
from phonrec.models.results import Transcript
from phonrec.models.speech_model import ModelOptions
from phonrec.search.compiling import start_compiling
from phonrec.text.language import NO_LANGUAGE, non_english_language

log = logging.getLogger(__name__)
# These are in seconds.
_LONGEST_UNTIMED = 30.0  # the lines of a longer recording have times
_OPENING = 30.0  # of a recording that has a text, so much shows its language
_LONGEST_GROUP = 1200.0  # of one speaker's clips that the transcriber takes together
_NO_TIMES = "no times"


def _opening(text: TypedText) -> Clip:
    start = text.clip.start + text.speech_start
    end = min(start + _OPENING, text.clip.end or float("inf"))
    return text.clip._replace(start=start, end=end, stated=(start, end))


def _in_groups(clips: Sequence[Clip]) -> Iterator[Clip]:
    """Make several speakers of one who has hours, since all their sound is held at once."""
    seconds = defaultdict[str, float](float)
    for clip in clips:
        yield clip._replace(speaker=f"{clip.speaker} {seconds[clip.speaker] // _LONGEST_GROUP}")
        seconds[clip.speaker] += expected_seconds(clip)


def _lines_of(transcript: Transcript) -> list[str]:
    text = transcript.text if transcript.typed is None else transcript.typed
    if not transcript.words:
        return []
    if transcript.duration <= _LONGEST_UNTIMED:
        return [text]
    if transcript.why_untimed:
        return untimed_lines(text)
    breaks = [time for other in transcript.other_languages for time in (other.start, other.end)]
    return timed_lines(text, transcript.words, transcript.duration, breaks)


def _head_of(transcript: Transcript) -> TextHead:
    """Return what was found of a recording's languages."""
    if not transcript.words:
        return TextHead()
    return TextHead(
        transcript.language,
        is_language_doubtful=transcript.is_language_doubtful,
        other_languages=transcript.other_languages,
    )


@dataclass(frozen=True)
class MachineTexts:
    """Use it while `outputs`, of which `folder` is one, are locked."""

    transcriber: Path
    outputs: Outputs
    folder: OutputFolder
    options: TextOptions

    def _transcripts(
        self, clips: Sequence[Clip], wanted: set[str], language: str | None, activity: str
    ) -> Iterator[tuple[str, Transcript | str]]:
        """Yield the id of each wanted clip, with its transcript or its fault.

        The other clips of its speaker are read too, so that a run ends alike after a kill. The
        recogniser runs in workers, whose memory is freed when this ends.
        """
        groups = speakers_of(list(_in_groups(clips)), self.options)
        clips = [clip for group in groups if any(c.id in wanted for c in group) for clip in group]
        model = open_model(self.transcriber, ModelOptions(language=language))
        start_compiling(self.options.nj)
        recogniser = model.recogniser()
        batch = Batch(recognition_task(recogniser), clips, self.options)
        self.folder.claim()
        results = self.outputs.saved_results(model, clips, other_inputs=language)
        for clip in clips:  # a result of None keeps the batch from doing a clip
            if clip.id not in wanted:
                results[clip.id] = ClipResult(None, 0.0)
            elif clip.id in results and results[clip.id].value is None:
                del results[clip.id]
        for clip in batch.run(activity, results):
            if clip.id in batch.faults:
                yield clip.id, batch.faults[clip.id]
            elif (transcript := results[clip.id].value) and recogniser.has_word_times:
                yield clip.id, transcript
            elif transcript:
                yield clip.id, replace(transcript, why_untimed=_NO_TIMES)
        results.clear()  # the files have them now

    def _transcribe(
        self, texts: Sequence[TypedText], language: str | None, stored: StoredTexts
    ) -> dict[str, str]:
        """Write the files that are missing or out of date. Returns the faults, by text's name."""
        by_id, faults, with_dropped = {text.clip.id: text for text in texts}, {}, []
        if not (wanted := {key for key, text in by_id.items() if not stored.has_usable(text)}):
            return {}
        log.info("transcribing %d recording(s) with %s", len(wanted), self.transcriber)
        clips = [text.clip for text in texts]
        for key, outcome in self._transcripts(clips, wanted, language, "transcribing"):
            if isinstance(outcome, str):
                faults[by_id[key].name] = outcome
                continue
            head = TextHead(language) if language else _head_of(outcome)
            stored.write_text(by_id[key], head, _lines_of(outcome))
            if outcome.dropped:
                with_dropped.append((key, Transcript((), 0.0, dropped=outcome.dropped)))
        tell_of_transcripts(with_dropped, were_found=False)
        return faults

    def _with_texts(self, texts: Sequence[TypedText]) -> list[TypedText]:
        lacking = [text for text in texts if text.is_lacking]
        stored = StoredTexts(lacking, TEXT_SUFFIX, self.transcriber, self.folder, self.options)
        by_language, faults = defaultdict(list), dict[str, str]()
        for text in lacking:
            language = self.options.language or text.head.language
            by_language[None if language == NO_LANGUAGE else language].append(text)
        for language, group in by_language.items():
            faults |= self._transcribe(group, language, stored)
        stored.keep_unused()

        def completed(text: TypedText) -> TypedText:
            if text.name in faults:
                return text._replace(fault=faults[text.name])
            return stored.read(text) if text.is_lacking else text

        return list(map(completed, texts))

    def _find_languages(self, texts: Sequence[TypedText], stored: StoredTexts) -> None:
        """Write the files that are missing or out of date. Faults are left to the aligner."""
        by_id = {text.clip.id: text for text in texts}
        if not (wanted := {key for key, text in by_id.items() if not stored.has_usable(text)}):
            return
        log.info("finding the language of %d transcript(s); --language spares this", len(wanted))
        clips = list(map(_opening, texts))
        for key, outcome in self._transcripts(clips, wanted, None, "finding languages"):
            if isinstance(outcome, Transcript):
                head = _head_of(outcome)
                is_possible = head.language and could_be_in(by_id[key], head.language)
                stored.write_language(by_id[key], head if is_possible else TextHead())

    def _with_languages(self, texts: Sequence[TypedText], is_english: bool) -> list[TypedText]:
        """Find the languages of people's texts, if there is a sign that not all are English."""
        unstated = (text for text in filter(has_no_language, texts) if text.head.author != MACHINE)
        doubtful = [text for text in unstated if not looks_english(text)]
        stored = StoredTexts(doubtful, LANGUAGE_SUFFIX, self.transcriber, self.folder, self.options)
        together_and_alone = doubtful, *([text] for text in doubtful)
        if (
            any(map(non_english_language, stated_languages(texts)))
            or any(text.machine_text and not text.head.recording_checksum for text in doubtful)
            or any(stored.path_of(text).exists() for text in doubtful)
            or (is_english and any(map(is_plainly_foreign, together_and_alone)))
        ):
            self._find_languages(doubtful, stored)
        stored.keep_unused()
        changed = {text.name: stored.read(text) for text in doubtful if stored.has_usable(text)}
        return [changed.get(text.name, text) for text in texts]

    def complete(self, texts: Sequence[TypedText], is_english: bool) -> list[TypedText]:
        """Return the texts with a machine's for those that are lacking, and with their languages.

        `is_english` says whether the aligner takes a text of no stated language for English.
        """
        texts = self._with_texts(texts)
        if not self.options.language:
            texts = self._with_languages(texts, is_english)
        self.folder.save_record()
        return texts
