"""From one speaker's windows to the words that were said in them.

Whisper's text is aligned and judged. Where it looped or skipped speech, that part is done again.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from phonrec.encoders.whisper.inventions import Decoded, Evidence, unsaid_tokens
from phonrec.encoders.whisper.languages import Impression, language_of_window, standard_code
from phonrec.encoders.whisper.timing import (
    TimedText,
    TimedToken,
    changing_seconds,
    long_pauses,
    time_texts,
    with_all_placed,
)
from phonrec.encoders.whisper.windows import Window
from phonrec.labels.intervals import Interval
from phonrec.languages.codes import language_of
from phonrec.models.abilities import Aligner
from phonrec.models.results import Transcript

if TYPE_CHECKING:
    from phonrec.encoders.whisper.network import Encoded, WhisperNetwork

log = logging.getLogger(__name__)
_LEAST_TO_HALVE = 6.0  # seconds of a window in which Whisper looped, or wrote only inventions
_LEAST_SKIPPED = 1.0  # seconds of unexplained speech that Whisper is given again


class _Attempt(NamedTuple):
    window: Window
    language: str  # Whisper's code
    text: TimedText
    evidence: Evidence
    tokens: list[TimedToken]  # those that were said, unless the whole text is invented
    unsaid: str  # the others, and a loop's repeats


class _Outcome(NamedTuple):
    tokens: list[TimedToken]
    dropped: list[Interval]


def _dropped(text: str, window: Window) -> list[Interval]:
    has_words = any(map(str.isalnum, text))
    return [Interval(" ".join(text.split()), window.start, window.end)] if has_words else []


@dataclass(frozen=True)
class WindowTranscriber:
    network: "WhisperNetwork"
    aligner: Aligner
    given_language: str | None  # as the user typed it

    def transcripts(
        self, windows: Sequence[Window], encoded: Sequence["Encoded"], expected: str
    ) -> list[Transcript]:
        """`expected` is Whisper's code for the speaker's language. Times are those of the clips."""
        transcripts = []
        for attempt in self._attempts(windows, expected, encoded):
            tokens, dropped = self._outcome(attempt)
            words = tuple(word for token in tokens for word in token.words)
            typed = " ".join("".join(token.written for token in tokens).split())
            language, unchecked = self._for_aligner(attempt.language), attempt.text.unchecked
            transcripts.append(
                Transcript(words, attempt.window.end, language, typed, tuple(dropped), unchecked)
            )
        return transcripts

    def _for_aligner(self, language: str) -> str:
        return self.given_language or standard_code(language)

    def _language_of(self, impression: Impression, expected: str) -> str:
        language = language_of_window(impression, expected)
        if language == expected or not (self.given_language or self.network.language):
            return language
        if not self.network.language:  # a tuned checkpoint may have lost its ear for languages
            log.warning(
                "some speech does not sound like %s, and Whisper may translate it; if there are "
                "other languages, leave out --language",
                language_of(standard_code(expected)).name,
            )
        return expected

    def _attempts(
        self, windows: Sequence[Window], expected: str, encoded: Sequence["Encoded"] = ()
    ) -> list[_Attempt]:
        if not (encoded := encoded or list(map(self.network.encode, windows))):
            return []
        impressions = self.network.impressions(encoded)
        languages = [self._language_of(impression, expected) for impression in impressions]
        outputs, attempts = self.network.decode(encoded, languages), dict[int, _Attempt]()
        for language in sorted(set(languages)):
            rows = [row for row, spoken in enumerate(languages) if spoken == language]
            parts = [windows[row] for row in rows], [f"{outputs[row].text} " for row in rows]
            texts = time_texts(self.aligner, *parts, self._for_aligner(language))
            for row, text in zip(rows, texts, strict=True):
                no_speech = impressions[row].no_speech
                attempts[row] = self._judged(windows[row], language, outputs[row], no_speech, text)
        return [attempts[row] for row in range(len(windows))]

    def _judged(
        self, window: Window, language: str, output: Decoded, no_speech: float, text: TimedText
    ) -> _Attempt:
        pauses = long_pauses(self.aligner, window)
        changing = changing_seconds(window, pauses)
        evidence = Evidence(output, window.seconds, no_speech, text.score, changing)
        unsaid = unsaid_tokens(text, pauses)
        spoken = [token for index, token in enumerate(text.tokens) if index not in unsaid]
        rest = "".join(text.tokens[index].written for index in sorted(unsaid)) + output.repeats
        return _Attempt(window, language, text, evidence, with_all_placed(spoken, window), rest)

    def _outcome(self, attempt: _Attempt) -> _Outcome:
        window, evidence, decoded = attempt.window, attempt.evidence, attempt.evidence.decoded
        is_long = window.seconds >= _LEAST_TO_HALVE
        if evidence.is_invented or not attempt.tokens:
            # Music or noise in one half may have hidden speech in the other.
            halves = window.halves() if is_long and evidence.changing_seconds else []
            dropped = _dropped(f"{decoded.text} {decoded.repeats}", window)
            return _Outcome(self._missed_tokens(halves, attempt.language), dropped)
        if decoded.is_cut_short and is_long:
            first, second = map(self._outcome, self._attempts(window.halves(), attempt.language))
            return _Outcome(first.tokens + second.tokens, first.dropped + second.dropped)
        words = [word for token in attempt.tokens for word in token.words]
        skipped = [
            window.part(gap.start, gap.end)
            for gap in attempt.text.left_out
            if gap.duration >= _LEAST_SKIPPED
            and not any(word.start < gap.end and gap.start < word.end for word in words)
        ]
        tokens = attempt.tokens + self._missed_tokens(skipped, attempt.language)
        tokens.sort(key=lambda token: token.words[0].start)
        return _Outcome(tokens, _dropped(attempt.unsaid, window))

    def _missed_tokens(self, parts: Sequence[Window], language: str) -> list[TimedToken]:
        """Transcribe parts in which Whisper found nothing. Most are noise, so it must convince."""
        attempts = self._attempts(parts, language)
        return [
            token for part in attempts if part.evidence.is_plain_speech for token in part.tokens
        ]
