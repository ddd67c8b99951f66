"""All of Whisper's recogniser that needs no network: windows, languages, times and inventions."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phonrec import UserError
from phonrec.audio.reading import Audio
from phonrec.commands.saved_results import SavedResults
from phonrec.commands.transcribe import tell_of_transcripts
from phonrec.encoders.whisper.inventions import Decoded, Evidence, loop_start, unsaid_tokens
from phonrec.encoders.whisper.languages import (
    Impression,
    is_doubtful,
    language_of_window,
    likeliest_language,
    whisper_code,
)
from phonrec.encoders.whisper.recogniser import _join_windows
from phonrec.encoders.whisper.timing import (
    TimedText,
    TimedToken,
    tokens_of,
    with_all_placed,
    written_forms,
)
from phonrec.encoders.whisper.windows import RATE, Window, WindowCutter
from phonrec.labels.intervals import Interval
from phonrec.models.registry import WHISPER, model_kind, open_model
from phonrec.models.results import Transcript
from phonrec.models.speech_model import ModelOptions
from phonrec.text.words import likeliest

QUICK = settings(max_examples=40, derandomize=True, deadline=None)


def token(label, start=math.nan, end=math.nan, confidence=None):
    return TimedToken(f"{label} ", (Interval(label, start, end, confidence),))


@pytest.mark.parametrize("name", ["openai/whisper-base", "distil-whisper/distil-large-v3"])
def test_a_name_with_whisper_in_it_is_the_hubs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert model_kind(Path(name)) == WHISPER
    with pytest.raises(UserError, match=f"--transcriber {name}"):
        open_model(Path(name)).aligner()
    with pytest.raises(UserError, match="leave out --words"):
        open_model(Path(name), ModelOptions(words=tmp_path)).recogniser()


@pytest.mark.parametrize("path", ["exp/tri9", "exp/whisper", "mine/whisper2", "a/b/whisper"])
def test_a_mistyped_path_is_not_the_hubs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").mkdir()
    with pytest.raises(UserError, match=f"{path} holds no model"):
        open_model(Path(path))


@pytest.mark.parametrize(("rate", "level"), [(16000, 3000), (8000, 0.5), (16000, 1e6)])
def test_windows_cover_a_clip_and_are_cut_in_its_pauses(rate, level):
    times = np.arange(70 * rate) / rate
    samples = np.random.default_rng(0).normal(0, level, len(times)) * np.where(
        times % 7 < 6.4, 1, 0
    )
    sound = Audio(samples.astype(np.float32), rate)
    windows = WindowCutter().analyse(None, sound)
    assert len(windows) > 2
    assert all(window.seconds <= 30 for window in windows)
    assert all(window.start % 7 > 6.4 for window in windows[1:])
    assert [window.start for window in windows[1:]] == [window.end for window in windows[:-1]]
    joined = np.concatenate([window.samples for window in windows])
    expected = sound.resampled(RATE).samples
    gain = 3276.8 / np.abs(expected).max() if level < 1 else 1  # a faint clip is made audible
    assert np.abs(joined / gain - expected).max() < level / 1000


@pytest.mark.parametrize("seed", range(5))
def test_phrases_are_the_bursts_between_pauses_and_steady_sound_has_none(seed):
    rng = np.random.default_rng(seed)
    edges = np.cumsum(rng.uniform(0.25, 1.5, 13))
    levels = np.where(np.searchsorted(edges, np.arange(0, edges[-1], 1 / RATE)) % 2, 3000, 30)
    phrases = Window.of(rng.normal(0, levels), start=7.0).phrases()
    for phrase, (start, end) in zip(phrases, 7 + edges[:12].reshape(-1, 2), strict=True):
        assert start - 0.32 < phrase.start < start and end < phrase.end < end + 0.32
    assert not Window.of(rng.normal(0, 3000, RATE)).phrases()


def test_a_folder_with_only_some_of_whispers_files_is_named_as_such(tmp_path):
    (tmp_path / "model.safetensors").touch()
    with pytest.raises(UserError, match="copy the whole folder"):
        open_model(tmp_path)


def test_a_loop_is_cut_after_its_first_turn_and_a_few_repeats_are_speech():
    assert loop_start([9, 8, *[1, 2, 3] * 8]) == 5
    assert loop_start([*range(40)] * 4) == 40
    for spoken in ([9, *[1, 2] * 6], [*range(10)] * 3, [*range(100)]):
        assert loop_start(spoken) == len(spoken)


def test_a_speakers_language_outweighs_a_short_window_but_not_a_plain_one():
    spanish = Impression(0.0, {"es": 0.95, "pt": 0.049, "en": 0.001}, 9.0)
    unsure = Impression(0.1, {"es": 0.2, "pt": 0.7, "en": 0.1}, 3.0)
    noise = Impression(0.8, {"es": 0.01, "pt": 0.04, "en": 0.95}, 25.0)
    assert likeliest_language([unsure, noise, spanish, unsure]) == "es"
    assert is_doubtful("pt", [unsure]) and not is_doubtful("es", [noise, spanish, spanish])
    assert not is_doubtful("en", [spanish, noise._replace(no_speech=0.0)])
    assert language_of_window(unsure, "es") == "es"
    assert language_of_window(spanish, "en") == "es"
    assert language_of_window(spanish._replace(seconds=1.0), "en") == "en"


def test_a_clip_has_the_language_of_most_words_and_names_the_runs_in_others():
    words = [Interval("word", second, second + 1) for second in range(7)]
    english = Transcript(tuple(words[:2]), 2, "en")
    spanish = Transcript(tuple(words[2:]), 7, "es", other_languages=(Interval("en", 2, 3),))
    clip = _join_windows([english, spanish], 7, None)
    assert (clip.language, clip.other_languages) == ("es", (Interval("en", 0, 3),))


def test_codes_become_whispers_own_or_are_refused():
    available = ["en", "jw", "no", "pt", "tl", "zh"]
    codes = ["eng", "jv", "nb", "pt-BR", "fil", "cmn"]
    assert [whisper_code(code, available, "w") for code in codes] == available
    with pytest.raises(UserError, match="cannot transcribe Kabyle"):
        whisper_code("kab", available, "w")
    assert whisper_code("en-GB", [], "w") == "en"
    with pytest.raises(UserError, match="only English"):
        whisper_code("pt", [], "w")


def test_words_are_plain_and_each_keeps_what_whisper_wrote():
    text = 'He paid $5, "Well-known!" ¿Sí?'
    (tokens,) = tokens_of([text], None, "en")
    assert " ".join(likeliest(tokens)) == "he paid five dollars well known sí"
    assert written_forms(text, tokens) == ["He ", "paid ", "$5, ", '"Well-known!" ', "¿Sí?"]


@QUICK
@given(
    st.lists(st.sampled_from([*' ,."(-', "B12", "a", "3", "Mr.", "荷物", "は", "é "]), max_size=12)
)
def test_the_written_forms_make_up_the_text(pieces):
    text = "so " + "".join(pieces)
    (tokens,) = tokens_of([text], None, "en")
    forms = written_forms(text, tokens)
    assert (len(forms), "".join(forms)) == (len(tokens), text)


@QUICK
@given(st.lists(st.tuples(st.booleans(), st.integers(3, 40), st.integers(0, 1)), max_size=30))
def test_every_word_gets_a_time_of_its_own_in_order(plan):
    tokens, time = [token("first")], 5.0
    for is_placed, frames, pause in plan:
        start, time = time + pause, time + pause + frames / 100
        tokens.append(token("word", start, time, 0.9) if is_placed else token("missed"))
    window = Window.of(np.zeros(round((time - 4.9) * RATE)), 5.0)
    words = [timed.words[0] for timed in with_all_placed(tokens, window)]
    assert [word.label for word in words] == [timed.words[0].label for timed in tokens]
    edges = [5.0, *(edge for word in words for edge in (word.start, word.end)), window.end]
    assert edges == sorted(edges)
    assert all(word.duration > 0.01 for word in words)
    assert all((word.confidence == 0) == (word.label != "word") for word in words)


@pytest.mark.parametrize(
    ("text", "log_prob", "seconds", "no_speech", "score", "changing", "is_invented"),
    [
        ("Thank you.", -1.08, 5, 0.71, 0.41, 0, True),  # rain
        ("you", -0.74, 5, 0.91, 0.77, 5, True),  # a tune
        ("I'm going to go to the next one.", -1.8, 20, 0.25, 0.2, 20, True),  # a chainsaw
        ("Thank you.", -0.5, 5, 0.0, 0.2, 0, True),  # a checkpoint that never doubts
        ("No.", -0.7, 10, 0.8, 0.9, 1, False),  # one word in a long silence
        ("Four hours.", -0.64, 2, 0.42, 0.87, 0, False),  # speech under noise
        ("Let's see if it's done.", -1.14, 4, 0.07, 0.19, 2, False),  # Frisian
        ("Shishka bune lahamoleti wa", -0.88, 8, 0.6, None, 7, False),  # no pronunciations
    ],
)
def test_inventions_go_and_speech_that_fits_badly_stays(
    text, log_prob, seconds, no_speech, score, changing, is_invented
):
    evidence = Evidence(Decoded(text, log_prob), seconds, no_speech, score, changing)
    assert evidence.is_invented == is_invented


def test_single_words_are_dropped_only_where_there_is_no_speech_for_them():
    tokens = [token("a", 0, 1, 0.9), token("b"), token("c", 3, 4, 0.9), token("d", 8, 9, 0.1)]
    pauses = [Interval("", 5, 10)]
    assert unsaid_tokens(TimedText(tokens), pauses) == {1, 3}
    assert unsaid_tokens(TimedText(tokens, left_out=[Interval("", 1, 2)]), pauses) == {3}
    poorly_followed = [token("a", 0, 1, 0.4), *tokens[1:]]
    assert unsaid_tokens(TimedText(poorly_followed), pauses) == set()


def test_what_was_dropped_is_counted_and_times_are_refused_where_unchecked(caplog):
    noisy = Transcript((), 5.0, dropped=(Interval("Thank you.", 0, 5),))
    unread = Transcript(
        (Interval("a", math.nan, math.nan),), 1.0, "yi", why_untimed="give --letters"
    )
    faults = tell_of_transcripts([("rain", noisy), ("talk", unread)], True, needs_times=True)
    assert 'dropped 2 word(s) that Whisper seems to have invented, in rain ("Thank' in caplog.text
    assert list(faults) == ["talk"]
    with pytest.raises(UserError, match="give --letters"):
        unread.to_textgrid()


def test_a_piece_is_computed_again_only_if_it_is_damaged_or_of_other_clips(tmp_path):
    results = SavedResults(tmp_path, {"a": "x-0", "b": "x-1"})
    first, second = [Transcript((), 1.0)], [Transcript((), 2.0)]
    assert results.pieces_of("ab").piece("one", lambda: first) == first
    assert results.pieces_of("ab").piece("one", lambda: second) == first
    assert results.pieces_of("a").piece("one", lambda: second) == second
    for path in tmp_path.iterdir():
        path.write_bytes(b"cut short")
    assert results.pieces_of("ab").piece("one", lambda: second) == second
