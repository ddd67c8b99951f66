"""`align` and `assess` on a dialogue of TIMIT's sentences, whose transcripts have times."""

import numpy as np
import pytest
import soundfile
from praatio import textgrid
from support import cli, tsv

from phonrec.audio.reading import read_audio
from phonrec.labels.intervals import Interval
from phonrec.labels.textgrid import textgrid_text

pytestmark = pytest.mark.xdist_group("builtin")
RATE = 16000
NAMES = ["dr3-falk0/sx186", "dr3-madc0/sx107", "dr3-falk0/sx276", "dr3-madc0/sx197"]
SHIFTS = {"late": 0.9, "early": -0.6, "exact": 0.0}


@pytest.fixture(scope="module")
def sentences(shared):
    """Each one's samples, and its words with the times at which the labellers have them end."""
    folder, read = shared / "corpora/timit-sample", []
    for name in NAMES:
        rows = map(str.split, (folder / f"{name}.wrd").read_text().splitlines())
        words = [(word, int(end) / RATE) for _, end, word in rows]
        read.append((read_audio(folder / f"{name}.wav").samples[:, 0] / 32768, words))
    return read


def text_of(words):
    return " ".join(word for word, _ in words)


@pytest.fixture(scope="module")
def folder(sentences, tmp_path_factory):
    folder = tmp_path_factory.mktemp("timed")
    starts = np.cumsum([0, *(len(samples) / RATE for samples, _ in sentences)])
    for name, shift in SHIFTS.items():
        soundfile.write(folder / f"{name}.wav", np.concatenate([s for s, _ in sentences]), RATE)
        times = [f"00:00:{max(time + shift, 0):06.3f}" for time in starts]
        cues = (f"{times[n]} --> {times[n + 1]}\n{text_of(s[1])}" for n, s in enumerate(sentences))
        (folder / f"{name}.vtt").write_text("\n\n".join(["WEBVTT", *cues]))
    (ada, ada_says), (ben, ben_says) = sentences[2:]
    both = np.column_stack([np.pad(ben, (0, len(ada) - len(ben))), ada])
    soundfile.write(folder / "stereo.wav", both, RATE)
    end = 60 + len(ada) / RATE
    tiers = {"Ada": text_of(ada_says), "Ben": text_of(ben_says)}
    tiers = {name: [Interval(text, 60, end)] for name, text in tiers.items()}
    (folder / "stereo.TextGrid").write_text(textgrid_text(tiers, end, 60))
    return folder


@pytest.fixture(scope="module", params=["align", "assess"])
def out(request, folder, tmp_path_factory):
    out = tmp_path_factory.mktemp(request.param)
    assert "14 ok, 0 check, 0 poor" in cli(request.param, "builtin", folder, out).stderr
    return out


def check_times(entries, expected):
    """A labeller and the model disagree most about where a sentence fades out."""
    assert [entry.label for entry in entries] == [word for word, _ in expected]
    errors = np.abs([entry.end - end for entry, (_, end) in zip(entries, expected, strict=True)])
    assert np.median(errors) < 0.03
    assert errors.max() < 0.12


@pytest.mark.parametrize("name", SHIFTS)
def test_cues_that_are_off_give_every_word_its_time(out, sentences, name):
    starts = np.cumsum([0, *(len(samples) / RATE for samples, _ in sentences)])
    expected = [(w, starts[n] + end) for n, (_, words) in enumerate(sentences) for w, end in words]
    grid = textgrid.openTextgrid(out / f"textgrid/{name}.TextGrid", False)
    check_times(grid.getTier("words").entries, expected)


def test_speakers_who_talk_throughout_hear_their_own_channels_on_the_grids_time_line(
    out, sentences
):
    grid = textgrid.openTextgrid(out / "textgrid/stereo.TextGrid", False)
    assert grid.minTimestamp == 60
    for speaker, (_, words) in zip(("Ada", "Ben"), sentences[2:], strict=True):
        check_times(grid.getTier(f"{speaker} - words").entries, [(w, 60 + t) for w, t in words])
    rows = [row for row in tsv(out / "phones.tsv") if row["utterance"].startswith("stereo")]
    assert all(0 <= float(row["start"]) + float(row["offset"]) < 3 for row in rows)


def test_missing_speech_and_failed_turns_are_named(sentences, tmp_path):
    soundfile.write(tmp_path / "talk.wav", np.concatenate([s for s, _ in sentences[:2]]), RATE)
    rows = [f"Ada,0,2.4,{text_of(sentences[0][1][:-2])}", f"Ben,4.5,4.6,{'unheard ' * 30}"]
    (tmp_path / "talk.csv").write_text("\n".join(["speaker,start,end,text", *rows]))
    assert (
        "0 ok, 1 check, 0 poor, 1 failed"
        in cli("align", "builtin", ".", "out", cwd=tmp_path).stderr
    )
    left_out, failed = textgrid.openTextgrid(tmp_path / "out/textgrid/talk.TextGrid", False).tiers[
        2
    ]
    assert (left_out.label, left_out.start) == ("left out", pytest.approx(1.25, abs=0.1))
    assert (failed.label[:15], failed.start, failed.end) == ("failed: unheard", 4.5, 4.6)


def test_all_tables_have_the_same_utterances(out):
    tables = [path for path in out.glob("*.tsv") if path.name != "mismatches.tsv"]
    ids = [{row["utterance"] for row in tsv(path)} for path in tables]
    assert ids == [ids[0]] * 3
    assert len(ids[0]) == 14
