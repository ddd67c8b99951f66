"""Speech that repeats itself, with stand-ins that fail on it in the ways that Whisper does."""

import numpy as np
import pytest

from phonrec.encoders.whisper import window_texts
from phonrec.encoders.whisper.inventions import Decoded
from phonrec.encoders.whisper.languages import Impression
from phonrec.encoders.whisper.timing import TimedText, TimedToken
from phonrec.encoders.whisper.windows import RATE, Window
from phonrec.labels.intervals import Interval


def bursts_in(window):
    """Return the times of the sounds, which lie in the middle half of each second."""
    seconds = range(int(window.start), int(window.end) + 1)
    return [(s + 0.25, s + 0.75) for s in seconds if window.start < s + 0.5 < window.end]


class Network:
    language = "en"

    def __init__(self, for_one, for_several):
        self._for_one, self._for_several = for_one, for_several

    def encode(self, window):
        return window

    def impressions(self, windows):
        return [Impression(0.1, {}, window.seconds) for window in windows]

    def decode(self, windows, languages):
        return [self._for_several if len(bursts_in(w)) > 1 else self._for_one for w in windows]


def timed(window, text):
    """Put a word on each burst in turn. Only "no" fits, and only if it has a burst."""
    bursts, labels = bursts_in(window), text.split()
    fit = 0.9 if set(labels) == {"no"} and len(labels) <= len(bursts) else 0.1
    spans = [*bursts, *[bursts[-1]] * len(labels)]
    tokens = [
        TimedToken(f"{label} ", (Interval(label, *span, fit),))
        for label, span in zip(labels, spans, strict=False)
    ]
    rest = bursts[len(labels) :]
    return TimedText(tokens, fit, [Interval("", rest[0][0] - 0.25, window.end)] if rest else [])


NO, JUNK = Decoded("no", -0.3), Decoded("1.0", -1.7)


@pytest.mark.parametrize(
    ("for_one", "for_several", "pause_level", "expected"),
    [
        (NO, JUNK, 10, 5),  # it gives up on a word list
        (NO, Decoded("oh", -0.7, True, " oh" * 12), 10, 5),  # it loops
        (NO, NO, 3000, 5),  # it writes only the first turn
        (JUNK, Decoded("no", -1.7, True, " no" * 4), 3000, 5),  # the loop was said
        (JUNK, Decoded("no", -1.7, True, " no" * 12), 3000, 0),  # it was not
        (JUNK, JUNK, 10, 0),  # the bursts are no speech
    ],
)
def test_five_words_in_a_row_are_all_kept_and_five_noises_give_none(
    monkeypatch, for_one, for_several, pause_level, expected
):
    monkeypatch.setattr(window_texts, "long_pauses", lambda *_: [])
    monkeypatch.setattr(window_texts, "time_texts", lambda _, w, t, __: list(map(timed, w, t)))
    is_burst = abs(np.arange(0, 5, 1 / RATE) % 1 - 0.5) < 0.25
    window = Window.of(np.random.default_rng(0).normal(0, np.where(is_burst, 3000, pause_level)))
    transcriber = window_texts.WindowTranscriber(Network(for_one, for_several), None, None)
    (transcript,) = transcriber.transcripts([window], [window], "en")
    assert [(word.label, word.start) for word in transcript.words] == [
        ("no", second + 0.25) for second in range(expected)
    ]
