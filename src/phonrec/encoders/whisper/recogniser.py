"""Transcribing one speaker's clips with Whisper, a few windows at a time."""

import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from phonrec.audio.speech import Analyser, Speech
from phonrec.encoders.whisper.languages import (
    is_doubtful,
    language_tokens,
    likeliest_language,
    other_languages,
    standard_code,
    whisper_code,
)
from phonrec.encoders.whisper.timing import changing_seconds, long_pauses, without_word_warnings
from phonrec.encoders.whisper.window_texts import WindowTranscriber
from phonrec.encoders.whisper.windows import Window, WindowCutter
from phonrec.jobs.progress import report_seconds
from phonrec.labels.intervals import Interval
from phonrec.models.abilities import Aligner, Recogniser
from phonrec.models.results import Transcript

if TYPE_CHECKING:
    from phonrec.encoders.whisper.network import Encoded, WhisperNetwork

_GROUP_SIZE = 8  # windows that are decoded, aligned and saved together
_SHORTEST = 0.1  # seconds; a shorter window holds no word


@dataclass(frozen=True)
class WhisperRecogniser(Recogniser):
    name: str
    folder: Path
    aligner: Aligner
    language: str | None = None  # as the user gave it

    @property
    def analysers(self) -> Sequence[Analyser]:
        return (WindowCutter(),)

    @property
    def is_large(self) -> bool:
        return True

    @cached_property
    def given_token(self) -> str | None:
        """Whisper's code for the language that was given."""
        if not self.language:
            return None
        return whisper_code(self.language, language_tokens(self.folder), self.name)

    def for_language(self, language: str) -> "WhisperRecogniser":
        recogniser = replace(self, language=language)
        _ = recogniser.given_token  # so that a language which it lacks is refused now
        return recogniser

    def require_word_times(self) -> None:
        if self.language:
            with without_word_warnings():  # any word shows whether the language can be read
                self.aligner.for_words(["a"], (), self.language)

    def recognise(self, speech: Speech) -> Iterator[Transcript]:
        if speech.num_threads:  # a worker of ours, whose environment we may change
            # Threads that spin while they wait make a busy machine ten times slower.
            os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
        from phonrec.encoders.whisper.network import load_network, use_threads  # slow to import

        if speech.num_threads:
            use_threads(speech.num_threads)
        return SpeakerTranscriber(self, load_network(self.folder), speech).transcripts()


def _language_of(word: Interval, window: Transcript) -> str:
    others = (s.label for s in window.other_languages if s.start <= word.start < s.end)
    return next(others, window.language or "")


def _join_windows(
    windows: Sequence[Transcript], duration: float, language: str | None
) -> Transcript:
    """Join the transcripts of a clip's windows. Its language is that of most of its words."""
    with_languages = [(w, _language_of(w, window)) for window in windows for w in window.words]
    counts = Counter(code for _, code in with_languages)
    language = max(counts, key=counts.__getitem__, default=language)
    words = [word for window in windows for word in window.words]
    causes = (
        window.why_untimed for window in windows if window.words and window.language == language
    )
    if why_untimed := next(causes, ""):
        words = [Interval(word.label, math.nan, math.nan, typed=word.typed) for word in words]
    else:  # resampling may have added part of a sample
        words = [replace(word, end=min(word.end, duration)) for word in words]
    typed = " ".join(window.typed for window in windows if window.typed)
    dropped = tuple(run for window in windows for run in window.dropped)
    transcript = Transcript(tuple(words), duration, language, typed, dropped, why_untimed)
    return replace(transcript, other_languages=other_languages(with_languages, language))


class SpeakerTranscriber:
    def __init__(
        self, recogniser: WhisperRecogniser, network: "WhisperNetwork", speech: Speech
    ) -> None:
        self._recogniser, self._network, self._speech = recogniser, network, speech
        by_clip: list[list[Window]] = speech.analyses(WindowCutter())
        self._windows, self._window_ranges = list[Window](), list[range]()
        for windows in by_clip:
            first = len(self._windows)
            self._windows += [w for w in windows if w.seconds >= _SHORTEST and np.ptp(w.samples)]
            self._window_ranges.append(range(first, len(self._windows)))
        self._encoded: dict[int, Encoded] = {}  # the windows by which the language was found

    def transcripts(self) -> Iterator[Transcript]:
        """The groups do not depend on which clips are wanted, so a resumed run has the same."""
        done: dict[int, Transcript] = {}
        for clip in self._speech.wanted:
            for index in self._window_ranges[clip]:
                if index not in done:
                    first = index - index % _GROUP_SIZE
                    group = range(first, min(first + _GROUP_SIZE, len(self._windows)))
                    compute = partial(self._transcribe_group, group)
                    transcripts = self._speech.saved_piece(f"windows-{first}", compute)
                    done.update(zip(group, transcripts, strict=True))
                report_seconds(self._windows[index].seconds)
            windows = [done.pop(index) for index in self._window_ranges[clip]]
            seconds = self._speech.clips[clip].seconds
            transcript = _join_windows(windows, seconds, self._recogniser.language)
            if transcript.words:
                expected, is_unsure = self._expected_language
                is_unsure = is_unsure and transcript.language == standard_code(expected)
                transcript = replace(transcript, is_language_doubtful=is_unsure)
            yield transcript

    @cached_property
    def _expected_language(self) -> tuple[str, bool]:
        """Whisper's code for the speaker's language, and whether that is doubtful."""
        if known := self._recogniser.given_token or self._network.language:
            return known, False
        return self._speech.saved_piece("language", self._find_language)

    def _find_language(self) -> tuple[str, bool]:
        """Listen to windows from all over the speech, since it may begin with music or a title."""
        with_speech = [
            index
            for index, window in enumerate(self._windows)
            if changing_seconds(window, long_pauses(self._recogniser.aligner, window))
        ] or list(range(len(self._windows)))
        places = np.linspace(0, len(with_speech) - 1, _GROUP_SIZE).round().astype(int).tolist()
        indices = sorted({with_speech[place] for place in places})
        self._encoded = {index: self._network.encode(self._windows[index]) for index in indices}
        impressions = self._network.impressions(list(self._encoded.values()))
        language = likeliest_language(impressions)
        return language, is_doubtful(language, impressions)

    def _transcribe_group(self, group: range) -> list[Transcript]:
        expected, windows = self._expected_language[0], [self._windows[index] for index in group]
        encoded = [
            self._encoded.pop(index) if index in self._encoded else self._network.encode(window)
            for index, window in zip(group, windows, strict=True)
        ]
        recogniser = self._recogniser
        transcriber = WindowTranscriber(self._network, recogniser.aligner, recogniser.language)
        return transcriber.transcripts(windows, encoded, expected)
