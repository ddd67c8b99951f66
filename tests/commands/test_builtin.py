"""The model in the package. Its accuracy needs real speech, and so the shared data."""

import json
import re
import sys

import numpy as np
import pytest
import soundfile
from matplotlib.image import imread
from praatio import textgrid
from support import call, cli, refusal, table, tsv
from synthetic_speech import RATE, speak

import phonrec
from phonrec.formats.store import BUILTIN
from phonrec.scoring.errors import edit_distance
from phonrec.text.english import cmudict

pytestmark = pytest.mark.xdist_group("builtin")


@pytest.fixture(scope="module")
def model():
    return phonrec.Model("builtin")


@pytest.fixture(scope="module")
def read(shared):
    """Utterances of a speaker that it has not heard: their samples and their texts."""
    listing = min((shared / "corpora/libri-small/dev").rglob("*.trans.txt"))
    return [
        (soundfile.read(next(listing.parent.glob(f"{key}.*")))[0], " ".join(words).lower())
        for key, words in list(table(listing).items())[:6]
    ]


def save(path, samples, text):
    path.parent.mkdir(exist_ok=True)
    soundfile.write(path, samples, RATE)
    path.with_suffix(".txt").write_text(text)


def test_it_is_small_and_names_no_path():
    files = [path for path in BUILTIN.rglob("*") if path.is_file()]
    assert 1e6 < sum(path.stat().st_size for path in files) < 20e6
    for path in (path for path in files if path.suffix == ".npz"):
        assert "/" not in json.dumps(json.loads(np.load(path)["header"].tobytes()))


def test_noise_fits_no_text_and_needs_no_jax(tmp_path):
    save(tmp_path / "in/a.wav", speak(["SEAT"] * 5, 1, np.random.default_rng(0)), "good morning")
    script = "import sys; from phonrec.cli.main import main; main(); print('jax' in sys.modules)"
    done = call(sys.executable, "-c", script, "align", "builtin", "in", "out", cwd=tmp_path)
    assert done.stdout == "False\n"
    assert done.stderr.endswith("0 ok, 0 check, 1 poor, 0 failed\n")
    (tmp_path / "builtin").mkdir()
    assert "holds no model" in refusal("align", "builtin", "in", "out", cwd=tmp_path)


def test_its_boundaries_are_near_those_of_timits_labellers(shared, tmp_path):
    tool = [sys.executable, shared / "tools/timit_boundaries.py"]
    call(*tool, "data", tmp_path / "data")
    summary = cli("align", "builtin", tmp_path / "data", tmp_path / "out").stderr
    assert int(re.search(r"(\d+) ok, \d+ check, 0 poor, 0 failed", summary)[1]) >= 0.95 * 128
    words, phones = map(str.split, call(*tool, "score", tmp_path / "out").stdout.split(";"))
    assert float(phones[5].split("/")[0]) >= 65
    assert float(phones[7]) <= 11
    assert float(words[7]) <= 18


def test_a_folder_gets_verdicts_tables_and_pictures(read, tmp_path):
    (samples, text), (aside, other) = read[:2]
    never = "unfortunately nobody mentioned"
    save(tmp_path / "in/right.wav", samples, text)
    save(tmp_path / "in/wrong.wav", samples, other)
    save(tmp_path / "in/silent.wav", np.zeros(8 * RATE), text)
    save(tmp_path / "in/short.wav", samples[: RATE // 4], text)
    save(tmp_path / "in/announced.wav", np.concatenate([aside, samples]), f"{text} {never}")
    said = cli("align", "--plot", "in/plots", "builtin", "in", "out", cwd=tmp_path).stderr
    assert said.endswith("1 ok, 1 check, 2 poor, 1 failed\n")
    verdicts = {row["utterance"]: row["verdict"] for row in tsv(tmp_path / "out/fit.tsv")}
    assert list(verdicts) == ["announced", "right", "short", "silent", "wrong"]
    assert list(verdicts.values()) == ["check", "ok", "failed", "poor", "poor"]
    rows, delay = tsv(tmp_path / "out/words.tsv"), len(aside) / RATE
    late, right = ([float(r["end"]) for r in rows if r["utterance"] == k] for k in [*verdicts][:2])
    np.testing.assert_allclose(np.subtract(late, delay), right, atol=0.08)
    grid = textgrid.openTextgrid(tmp_path / "out/textgrid/announced.TextGrid", False)
    left_out, unsaid = grid.getTier("notes").entries
    assert (left_out.label, unsaid.label) == ("left out", f"unsaid: {never}")
    assert left_out.end - left_out.start > delay / 2
    assert never in [row["text"] for row in tsv(tmp_path / "out/mismatches.tsv")]
    first = next(row for row in tsv(tmp_path / "out/phones.tsv") if row["word"])
    assert (first["file"], first["word"]) == (str(tmp_path / "in/announced.wav"), text.split()[0])

    def tinted(name):
        red, _, blue, _ = np.moveaxis(imread(min(tmp_path.glob(f"in/plots/{name}.*png"))), 2, 0)
        return (red - blue > 0.1).mean()

    assert tinted("wrong") > 2 * tinted("right") > 0


def test_a_guess_is_listed_and_can_be_given_back_corrected(read, tmp_path):
    samples, text = read[0]
    word = max(text.split(), key=len)
    save(tmp_path / "in/a.wav", samples, text.replace(word, f"{word}zq"))
    assert f"guessed how to say {word}zq" in cli("align", "builtin", "in", "a", cwd=tmp_path).stderr
    assert list(table(tmp_path / "a/guessed.txt")) == [f"{word}zq"]
    edited = f"{word.upper()}ZQ {' '.join(cmudict().variants(word)[0]).lower()}\n"
    (tmp_path / "a/guessed.txt").write_text(edited)
    done = cli("align", "--lexicon", "a/guessed.txt", "builtin", "in", "a", cwd=tmp_path)
    assert "guessed how" not in done.stderr
    phones = [row["phone"] for row in tsv(tmp_path / "a/phones.tsv") if row["word"] == f"{word}zq"]
    assert phones == edited.split()[1:]
    assert (tmp_path / "a/guessed.txt").read_text() == edited
    (tmp_path / "bad").write_text("a QQ\n")
    assert "'a' has QQ" in refusal("align", "--lexicon", "bad", "builtin", "in", "b", cwd=tmp_path)


def test_a_word_that_was_said_otherwise_has_the_lowest_confidence(model, read):
    for samples, text in read[:3]:
        words = text.split()
        at = words.index(max(words, key=len))
        found = phonrec.align(model, (samples, RATE), [*words[:at], "zoology", *words[at + 1 :]])
        assert min(found.words, key=lambda word: word.confidence).label == "zoology"


def test_results_become_tables_and_textgrids(model, read, tmp_path):
    (samples, text), path = max(read, key=lambda one: len(one[1])), tmp_path / "a.TextGrid"
    aligned = phonrec.align(model, (samples, RATE), text)
    rows = aligned.to_pandas()
    assert list(rows.phone) == [phone.label for phone in aligned.phones]
    assert list(rows.word.isna()) == list(rows.phone == "SIL")
    assert rows.groupby("word").start.min()[text.split()[0]] == aligned.words[0].start
    assert rows.confidence.between(0, 1).all()
    assert aligned.to_textgrid(path) == path.read_text()
    entries = textgrid.openTextgrid(path, False).getTier("words").entries
    assert [tuple(one) for one in entries] == [(w.start, w.end, w.label) for w in aligned.words]
    features = phonrec.detect("builtin", (samples, RATE))
    frames = features.to_pandas().set_index("time")
    middles = frames.iloc[frames.index.searchsorted((rows.start + rows.end) / 2 - 0.005)]
    is_nasal = rows.phone.isin(["M", "N", "NG"]).to_numpy()
    assert middles.nasal[is_nasal].mean() > 0.6 > 0.1 > middles.nasal[~is_nasal].mean()
    assert 'name = "manner"' in features.to_textgrid()


def test_it_transcribes_with_a_list_of_words_or_a_language_model(read, tmp_path):
    samples, text = read[0]
    save(tmp_path / "a.wav", samples, "")
    (tmp_path / "words").write_text("\n".join(own for _, own in read))
    (tmp_path / "text").write_text("".join(f"u{i} {own}\n" for i, (_, own) in enumerate(read)))
    cli("train-lm", "lm.arpa", "text", cwd=tmp_path)
    _, *heard = cli(
        "transcribe", "--lm", "lm.arpa", "builtin", "a.wav", cwd=tmp_path
    ).stdout.split()
    assert heard == text.split()
    found = phonrec.transcribe(phonrec.Model("builtin", words=tmp_path / "words"), (samples, RATE))
    assert edit_distance(heard, list(found.to_pandas().word)) < 0.3 * len(heard)
