"""The margins of timed turns, and their results on one time line."""

from itertools import pairwise
from pathlib import Path

import parselmouth
import pytest
from hypothesis import given
from hypothesis import strategies as st
from praatio import textgrid

from phonrec.audio.clips import Clip
from phonrec.commands.time_line import SpeakerTiers, joined_tiers, on_time_line
from phonrec.commands.turns import with_margins
from phonrec.labels.intervals import Interval
from phonrec.labels.textgrid import textgrid_text
from phonrec.models.results import Alignment, alignment_tiers, with_one_further_tier
from phonrec.text.words import Token


def turn(key, speaker, start, end, channel=None):
    return Clip(key, speaker, Path("a.wav"), start, end, channel, "a", stated=(start, end))


def widened(*turns):
    """Each turn's one word is its id."""
    texts = {clip.id: [Token(clip.id, ((clip.id,),))] for clip in turns}
    clips, texts = with_margins(turns, texts, 1.5)
    return {c.id: (c.start, c.end, " ".join(t.typed for t in texts[c.id])) for c in clips}


def test_a_turn_gets_margins_and_the_words_that_may_be_said_in_them():
    turns = [turn("a", "ann", 1, 3), turn("b", "bo", 3, 5), turn("far", "bo", 20, 21)]
    assert widened(*turns, turn("other", "cy", 3, 4, channel=1)) == {
        "a": (0, 4.5, "a b"),
        "b": (1.5, 6.5, "a b"),
        "far": (18.5, 22.5, "far"),
        "other": (1.5, 5.5, "other"),
    }


def test_speakers_at_once_are_not_each_others_neighbours():
    turns = [turn("long", "ann", 2, 9), turn("mhm", "bo", 4, 4.5), turn("early", "bo", 8, 10)]
    assert widened(*turns) == {
        "long": (0.5, 10.5, "long"),
        "mhm": (3.9, 4.6, "mhm"),
        "early": (6.5, 11.5, "early"),
    }


def aligned(labels, seconds=0.3, pause=0.2, typed=None, mismatches=()):
    """Words of one phone each, between two pauses."""
    edges = [round(pause + seconds * n, 6) for n in range(len(labels) + 1)]
    words = [
        Interval(w, *ends, 1.0, typed) for w, ends in zip(labels, pairwise(edges), strict=True)
    ]
    end = round(edges[-1] + pause, 6)
    phones = [Interval("SIL", 0, pause), *words, Interval("SIL", edges[-1], end)]
    return Alignment(tuple(words), tuple(phones), end, mismatches=mismatches)


def tiers_of(segments):
    timed = on_time_line(segments)
    by_speaker = (
        SpeakerTiers(c.speaker, a.start, a.duration, alignment_tiers(a)) for c, a in timed
    )
    return with_one_further_tier(joined_tiers(by_speaker))


@pytest.mark.parametrize(
    ("start", "boundary", "verdict"), [(0.7, 0.9, "ok"), (0.56, 0.78, "ok"), (0.4, 0.7, "check")]
)
def test_overlapping_results_of_a_speaker_meet(start, boundary, verdict):
    segments = [
        (turn("1", "ann", 0, 1), aligned("ab")),
        (turn("2", "ann", start, 2), aligned("cd")),
    ]
    (_, first), (_, second) = on_time_line(segments)
    assert second.words[0].start == pytest.approx(boundary)
    assert first.duration == second.start
    assert first.words[0] == aligned("ab").words[0]
    assert first.verdict == second.verdict == verdict


SEGMENT = st.tuples(st.sampled_from(["ann", "bo"]), st.integers(0, 400), st.integers(1, 5))


@given(st.lists(SEGMENT, min_size=1, max_size=6))
def test_no_word_is_lost_and_no_tier_overlaps_itself(specs):
    segments = [
        (turn(str(n), speaker, start / 100, 9), aligned([f"{n}.{w}" for w in range(size)]))
        for n, (speaker, start, size) in enumerate(specs)
    ]
    tiers = tiers_of(segments)
    assert all(a.start < a.end <= b.start for tier in tiers.values() for a, b in pairwise(tier))
    for kind in ("words", "phones"):
        labels = [i.label for name, tier in tiers.items() if name.endswith(kind) for i in tier]
        assert sorted(labels) == sorted(w.label for _, a in segments for w in a.words)


def test_praat_and_praatio_read_a_pair_of_tiers_for_each_speaker_and_one_of_notes(tmp_path):
    unsaid = (Interval("unsaid", 0.8, 0.8, typed='a "quoted" word'),)
    segments = [
        (turn("1", "ann", 0, 1)._replace(origin=60.0), aligned(["two"], typed="2")),
        (turn("2", "zoë", 0.1, 2)._replace(origin=60.0), aligned("ab", mismatches=unsaid)),
    ]
    path = tmp_path / "a.TextGrid"
    path.write_text(textgrid_text(tiers_of(segments), 62, 60), encoding="utf-8")
    grid = textgrid.openTextgrid(path, False)
    names = ["ann - words", "ann - phones", "zoë - words", "zoë - phones", "notes"]
    assert list(grid.tierNames) == names
    assert [i.label for i in grid.getTier("zoë - phones").entries] == ["a", "b"]
    notes = ["ann - typed: 2", 'zoë - unsaid: a "quoted" word']
    assert [i.label for i in grid.getTier("notes").entries] == notes
    in_praat, call = parselmouth.read(str(path)), parselmouth.praat.call
    assert [call(in_praat, "Get tier name", n) for n in range(1, 6)] == names
    assert (in_praat.xmin, call(in_praat, "Get start time of interval", 3, 2)) == (60, 60.3)
