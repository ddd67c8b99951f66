"""From windows of one language to the words that were said in them.

Whisper's text is aligned and judged. Where it looped or skipped speech, that part is done again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from phonrec.encoders.whisper.inventions import Evidence, unsaid_tokens
from phonrec.encoders.whisper.timing import (
    TimedText,
    TimedToken,
    is_steady,
    long_pauses,
    time_texts,
    with_all_placed,
)
from phonrec.encoders.whisper.windows import Window
from phonrec.labels.intervals import Interval
from phonrec.models.abilities import Aligner
from phonrec.models.results import Transcript

if TYPE_CHECKING:
    from phonrec.encoders.whisper.network import Encoded, WhisperNetwork

_LEAST_TO_HALVE = 6.0  # seconds of a window in which Whisper looped, or wrote only inventions
_LEAST_SKIPPED = 1.0  # seconds of unexplained speech that Whisper is given again


class _Attempt(NamedTuple):
    window: Window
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
    token: str  # Whisper's code for the language
    language: str  # the aligner's

    def transcripts(
        self, windows: Sequence[Window], encoded: Sequence["Encoded"]
    ) -> list[Transcript]:
        """The times are those of each window's clip."""
        transcripts = []
        for attempt in self._attempts(windows, encoded):
            tokens, dropped = self._outcome(attempt)
            words = tuple(word for token in tokens for word in token.words)
            typed = " ".join("".join(token.written for token in tokens).split())
            end, unchecked = attempt.window.end, attempt.text.unchecked
            transcripts.append(
                Transcript(words, end, self.language, typed, tuple(dropped), unchecked)
            )
        return transcripts

    def _attempts(
        self, windows: Sequence[Window], encoded: Sequence["Encoded"] = ()
    ) -> list[_Attempt]:
        if not (encoded := encoded or list(map(self.network.encode, windows))):
            return []
        no_speech = [impression.no_speech for impression in self.network.impressions(encoded)]
        outputs = self.network.decode(encoded, [self.token] * len(encoded))
        written = [f"{output.text} " for output in outputs]
        texts, attempts = time_texts(self.aligner, windows, written, self.language), []
        for window, output, doubt, text in zip(windows, outputs, no_speech, texts, strict=True):
            pauses = long_pauses(self.aligner, window)
            evidence = Evidence(
                output, window.seconds, doubt, text.score, is_steady(window, pauses)
            )
            unsaid = unsaid_tokens(text, pauses)
            said = [token for index, token in enumerate(text.tokens) if index not in unsaid]
            rest = "".join(text.tokens[index].written for index in sorted(unsaid)) + output.repeats
            attempts.append(_Attempt(window, text, evidence, with_all_placed(said, window), rest))
        return attempts

    def _outcome(self, attempt: _Attempt) -> _Outcome:
        window, evidence, decoded = attempt.window, attempt.evidence, attempt.evidence.decoded
        is_long = window.seconds >= _LEAST_TO_HALVE
        if evidence.is_invented or not attempt.tokens:
            # Music or noise in one half may have hidden speech in the other.
            halves = window.halves() if is_long and not evidence.is_steady else []
            dropped = _dropped(f"{decoded.text} {decoded.repeats}", window)
            return _Outcome(self._missed_tokens(halves), dropped)
        if decoded.is_cut_short and is_long:
            first, second = map(self._outcome, self._attempts(window.halves()))
            return _Outcome(first.tokens + second.tokens, first.dropped + second.dropped)
        words = [word for token in attempt.tokens for word in token.words]
        skipped = [
            window.part(gap.start, gap.end)
            for gap in attempt.text.left_out
            if gap.duration >= _LEAST_SKIPPED
            and not any(word.start < gap.end and gap.start < word.end for word in words)
        ]
        tokens = attempt.tokens + self._missed_tokens(skipped)
        tokens.sort(key=lambda token: token.words[0].start)
        return _Outcome(tokens, _dropped(attempt.unsaid, window))

    def _missed_tokens(self, parts: Sequence[Window]) -> list[TimedToken]:
        """Transcribe parts in which Whisper found nothing. Most are noise, so it must convince."""
        attempts = (attempt for attempt in self._attempts(parts) if attempt.evidence.is_convincing)
        return [token for attempt in attempts for token in attempt.tokens]
