"""Transcribing one speaker's clips with Whisper, a few windows at a time."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from phonrec.audio.speech import Analyser, Speech
from phonrec.encoders.whisper.inventions import Decoded, is_invented, unsaid_tokens
from phonrec.encoders.whisper.languages import (
    language_of_window,
    language_tokens,
    likeliest_language,
    standard_code,
    whisper_code,
)
from phonrec.encoders.whisper.timing import (
    TimedText,
    TimedToken,
    long_pauses,
    time_texts,
    with_all_placed,
)
from phonrec.encoders.whisper.windows import FULL_SCALE, Window, WindowCutter
from phonrec.jobs.progress import report_seconds
from phonrec.labels.intervals import Interval
from phonrec.languages.codes import language_of
from phonrec.models.abilities import Aligner, Recogniser
from phonrec.models.results import Transcript

if TYPE_CHECKING:
    from phonrec.encoders.whisper.network import Encoded, WhisperNetwork

log = logging.getLogger(__name__)
_GROUP_SIZE = 8  # windows that are decoded, aligned and saved together
_SHORTEST = 0.1  # seconds; a shorter window holds no word
_LEAST_TO_HALVE = 6.0  # seconds of a window in which Whisper looped
_LEAST_SKIPPED = 1.0  # seconds of unexplained speech that Whisper is given again
_LEAST_SCORE_OF_SKIPPED = 0.6  # such a stretch is often music, so its words must fit well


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
            self.aligner.for_words((), (), self.language)

    def recognise(self, speech: Speech) -> Iterator[Transcript]:
        from phonrec.encoders.whisper.network import load_network, use_threads  # slow to import

        if speech.num_threads:
            use_threads(speech.num_threads)
        return SpeakerTranscriber(self, load_network(self.folder), speech).transcripts()


class _WindowText(NamedTuple):
    tokens: Sequence[TimedToken] = ()
    dropped: Sequence[Interval] = ()
    language: str | None = None
    unchecked: str = ""


def _joined(texts: Sequence[_WindowText]) -> _WindowText:
    """Put together the texts of the parts of one window, which share a language."""
    return _WindowText(
        [token for text in texts for token in text.tokens],
        [words for text in texts for words in text.dropped],
        texts[0].language,
        texts[0].unchecked,
    )


def _as_transcript(text: _WindowText, window: Window) -> Transcript:
    words = tuple(word for token in text.tokens for word in token.words)
    typed = " ".join("".join(token.written for token in text.tokens).split())
    return Transcript(words, window.end, text.language, typed, tuple(text.dropped), text.unchecked)


def _of_clip(windows: Sequence[Transcript], duration: float, language: str | None) -> Transcript:
    """Join the transcripts of a clip's windows. Its language is that of most of its words."""
    counts = Counter(window.language for window in windows for _ in window.words)
    language = max(counts, key=counts.__getitem__, default=language)
    words = [word for window in windows for word in window.words]
    causes = (
        window.unchecked for window in windows if window.words and window.language == language
    )
    if unchecked := next(causes, ""):
        words = [Interval(word.label, math.nan, math.nan, typed=word.typed) for word in words]
    else:  # resampling may have added part of a sample
        words = [replace(word, end=min(word.end, duration)) for word in words]
    typed = " ".join(window.typed for window in windows if window.typed)
    dropped = tuple(run for window in windows for run in window.dropped)
    return Transcript(tuple(words), duration, language, typed, dropped, unchecked)


class SpeakerTranscriber:
    def __init__(
        self, recogniser: WhisperRecogniser, network: "WhisperNetwork", speech: Speech
    ) -> None:
        self._recogniser, self._network, self._speech = recogniser, network, speech
        by_clip: list[list[Window]] = speech.analyses(WindowCutter())
        self._windows, self._of_clip = list[Window](), list[range]()
        for windows in by_clip:
            first = len(self._windows)
            self._windows += [w for w in windows if w.seconds >= _SHORTEST and np.ptp(w.samples)]
            self._of_clip.append(range(first, len(self._windows)))
        self._encoded: dict[int, Encoded] = {}  # the windows by which the language was found

    def transcripts(self) -> Iterator[Transcript]:
        """The groups do not depend on which clips are wanted, so a resumed run has the same."""
        done: dict[int, Transcript] = {}
        for clip in self._speech.wanted:
            for index in self._of_clip[clip]:
                if index not in done:
                    first = index - index % _GROUP_SIZE
                    group = range(first, min(first + _GROUP_SIZE, len(self._windows)))
                    compute = partial(self._transcribe_group, group)
                    transcripts = self._speech.saved_piece(f"windows-{first}", compute)
                    done.update(zip(group, transcripts, strict=True))
                report_seconds(self._windows[index].seconds)
            windows = [done.pop(index) for index in self._of_clip[clip]]
            seconds = self._speech.clips[clip].seconds
            yield _of_clip(windows, seconds, self._recogniser.language)

    def _encode(self, window: Window) -> "Encoded":
        return self._network.encode(window.samples / FULL_SCALE)

    @cached_property
    def _expected_language(self) -> str:
        """Whisper's code for the speaker's language."""
        known = self._recogniser.given_token or self._network.language
        return known or self._speech.saved_piece("language", self._find_language)

    def _find_language(self) -> str:
        """Listen to windows from all over the speech, since it may begin with music or a title."""
        with_speech = [
            index
            for index, window in enumerate(self._windows)
            if not _is_steady(window, long_pauses(self._recogniser.aligner, window))
        ] or list(range(len(self._windows)))
        places = np.linspace(0, len(with_speech) - 1, _GROUP_SIZE).round().astype(int).tolist()
        indices = sorted({with_speech[place] for place in places})
        self._encoded = {index: self._encode(self._windows[index]) for index in indices}
        return likeliest_language(self._network.impressions(list(self._encoded.values())))

    def _transcribe_group(self, group: range) -> list[Transcript]:
        expected, windows = self._expected_language, [self._windows[index] for index in group]
        encoded = [self._encoded.pop(i, None) or self._encode(self._windows[i]) for i in group]
        impressions = self._network.impressions(encoded)
        languages = [language_of_window(impression, expected) for impression in impressions]
        if self._recogniser.given_token:
            for other in sorted(set(languages) - {expected}):
                log.warning(
                    "some speech sounds like %s, which Whisper may translate; if it is, leave out "
                    "the language",
                    language_of(standard_code(other)).name,
                )
        if self._recogniser.given_token or self._network.language:
            languages = [expected] * len(windows)
        texts = {}
        for language in sorted(set(languages)):
            rows = [row for row, spoken in enumerate(languages) if spoken == language]
            parts = [windows[row] for row in rows], [encoded[row] for row in rows]
            texts |= dict(zip(rows, self._texts(*parts, language), strict=True))
        return [_as_transcript(texts[row], window) for row, window in enumerate(windows)]

    def _texts(
        self,
        windows: Sequence[Window],
        encoded: Sequence["Encoded"],
        language: str,
        were_skipped: bool = False,
    ) -> list[_WindowText]:
        """Decode and align windows of one language, and keep what was said."""
        code = self._recogniser.language or standard_code(language)
        no_speech = [impression.no_speech for impression in self._network.impressions(encoded)]
        decoded = self._network.decode(encoded, [language] * len(encoded))
        written = [f"{window.text} " for window in decoded]
        timed = time_texts(self._recogniser.aligner, windows, written, code)
        texts = []
        for window, output, silent, text in zip(windows, decoded, no_speech, timed, strict=True):
            pauses = long_pauses(self._recogniser.aligner, window)
            said = _said(window, output, text, pauses)
            if is_invented(output, silent, text.score, _is_steady(window, pauses)):
                kept = _WindowText(dropped=_dropped(f"{output.text} {output.repeats}", window))
            elif were_skipped:
                fits = (text.score or 0) >= _LEAST_SCORE_OF_SKIPPED
                kept = said if fits else _WindowText()
            elif output.is_cut_short and window.seconds >= _LEAST_TO_HALVE:
                kept = _joined(self._texts(*self._with_encoded(window.halves()), language))
            else:
                kept = self._with_skipped(said, window, text, language)
            texts.append(kept._replace(language=code, unchecked=text.unchecked))
        return texts

    def _with_encoded(self, windows: list[Window]) -> tuple[list[Window], list["Encoded"]]:
        return windows, list(map(self._encode, windows))

    def _with_skipped(
        self, kept: _WindowText, window: Window, text: TimedText, language: str
    ) -> _WindowText:
        """Transcribe by itself each stretch of speech for which Whisper wrote nothing."""
        words = [word for token in kept.tokens for word in token.words]
        skipped = [
            window.part(gap.start, gap.end)
            for gap in text.left_out
            if gap.duration >= _LEAST_SKIPPED
            and not any(word.start < gap.end and gap.start < word.end for word in words)
        ]
        if not skipped:
            return kept
        added = _joined(self._texts(*self._with_encoded(skipped), language, were_skipped=True))
        tokens = sorted([*kept.tokens, *added.tokens], key=lambda token: token.words[0].start)
        return kept._replace(tokens=tokens)


def _is_steady(window: Window, pauses: Sequence[Interval]) -> bool:
    return any(pause.start <= window.start and window.end <= pause.end for pause in pauses)


def _dropped(text: str, window: Window) -> list[Interval]:
    has_words = any(map(str.isalnum, text))
    return [Interval(text.strip(), window.start, window.end)] if has_words else []


def _said(
    window: Window, output: Decoded, text: TimedText, pauses: Sequence[Interval]
) -> _WindowText:
    """Drop a loop's repeats and the words that were not said, and give the others times."""
    unsaid = unsaid_tokens(text, pauses)
    tokens = [token for index, token in enumerate(text.tokens) if index not in unsaid]
    invented = "".join(text.tokens[index].written for index in sorted(unsaid)) + output.repeats
    return _WindowText(with_all_placed(tokens, window), _dropped(invented, window))
