"""From one speaker's windows to the words that were said in them.

Whisper's text is aligned and judged. Where it looped or skipped speech, that part is done again.
It does both where a speaker repeats words, so such a window is also tried phrase by phrase.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from phonrec.encoders.whisper.inventions import (
    LEAST_PHRASES,
    Decoded,
    Evidence,
    are_repeats_said,
    is_word_list,
    unsaid_tokens,
)
from phonrec.encoders.whisper.languages import (
    Impression,
    language_of_window,
    other_languages,
    standard_code,
)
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
            language, why_untimed = self._for_aligner(attempt.language), attempt.text.why_untimed
            others = other_languages(((w, t.language) for t in tokens for w in t.words), language)
            transcript = Transcript(words, attempt.window.end, language, typed, tuple(dropped))
            transcripts.append(replace(transcript, why_untimed=why_untimed, other_languages=others))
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

    def _with_said_repeats(self, attempt: _Attempt) -> _Attempt:
        """Give a loop all its turns, if they were said."""
        window, language, evidence = attempt.window, attempt.language, attempt.evidence
        if evidence.decoded.repeats:
            whole, code = evidence.decoded.with_repeats, self._for_aligner(language)
            (all_turns,) = time_texts(self.aligner, [window], [f"{whole.text} "], code)
            if are_repeats_said(all_turns):
                return self._judged(window, language, whole, evidence.no_speech, all_turns)
        return attempt

    def _judged(
        self, window: Window, language: str, output: Decoded, no_speech: float, text: TimedText
    ) -> _Attempt:
        pauses = long_pauses(self.aligner, window)
        changing = changing_seconds(window, pauses)
        evidence = Evidence(output, window.seconds, no_speech, text.score, changing)
        unsaid = unsaid_tokens(text, pauses)
        spoken = [
            token._replace(language=self._for_aligner(language))
            for index, token in enumerate(text.tokens)
            if index not in unsaid
        ]
        rest = "".join(text.tokens[index].written for index in sorted(unsaid)) + output.repeats
        return _Attempt(window, language, text, evidence, with_all_placed(spoken, window), rest)

    def _outcome(self, attempt: _Attempt) -> _Outcome:
        is_long = attempt.window.seconds >= _LEAST_TO_HALVE
        is_short_loop = attempt.evidence.decoded.is_cut_short and not is_long
        if attempt.evidence.is_invented or is_short_loop or not attempt.tokens:
            if (word_list := self._as_word_list(attempt)).tokens:
                return word_list
            attempt = self._with_said_repeats(attempt)
        window, evidence, decoded = attempt.window, attempt.evidence, attempt.evidence.decoded
        if evidence.is_invented or not attempt.tokens:
            # Music or noise in one half may have hidden speech in the other.
            halves = window.halves() if is_long and evidence.changing_seconds else []
            dropped = _dropped(decoded.with_repeats.text, window)
            return _Outcome(self._missed_tokens(halves, attempt.language), dropped)
        if decoded.is_cut_short and is_long:
            first, second = map(self._outcome, self._attempts(window.halves(), attempt.language))
            return _Outcome(first.tokens + second.tokens, first.dropped + second.dropped)
        return _Outcome(self._with_skipped(attempt), _dropped(attempt.unsaid, window))

    def _as_word_list(self, attempt: _Attempt) -> _Outcome:
        """Transcribe each phrase by itself. The outcome is empty unless most are speech."""
        outcome = _Outcome([], [])
        windows = attempt.window.phrases() if attempt.evidence.may_hide_words else []
        phrases = self._attempts(windows, attempt.language) if len(windows) >= LEAST_PHRASES else []
        if is_word_list([phrase.evidence for phrase in phrases]):
            for window, _, _, evidence, tokens, unsaid in phrases:
                if evidence.is_invented:
                    tokens, unsaid = [], evidence.decoded.with_repeats.text
                outcome.tokens.extend(tokens)
                outcome.dropped.extend(_dropped(unsaid, window))
        return outcome

    def _with_skipped(self, attempt: _Attempt) -> list[TimedToken]:
        """Return an attempt's tokens, with those of the speech that it leaves unexplained."""
        words = [word for token in attempt.tokens for word in token.words]
        skipped = [
            attempt.window.part(gap.start, gap.end)
            for gap in attempt.text.left_out
            if gap.duration >= _LEAST_SKIPPED
            and not any(word.start < gap.end and gap.start < word.end for word in words)
        ]
        tokens = attempt.tokens + self._missed_tokens(skipped, attempt.language)
        return sorted(tokens, key=lambda token: token.words[0].start)

    def _missed_tokens(self, parts: Sequence[Window], language: str) -> list[TimedToken]:
        """Transcribe parts in which Whisper found nothing. Most are noise, so it must convince."""
        tokens = []
        for part in self._attempts(parts, language):
            is_plain = part.evidence.is_plain_speech and part.tokens
            tokens += self._with_skipped(part) if is_plain else self._as_word_list(part).tokens
        return tokens
