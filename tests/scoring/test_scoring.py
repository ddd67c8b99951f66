import functools
import re
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import call, cli, refusal, table

from phonrec.scoring.details import write_details
from phonrec.scoring.errors import ErrorCounts, align_all, align_words
from phonrec.scoring.significance import bootstrap_interval
from phonrec.scoring.sweep import Weights, settle_scale, sweep

strings = st.lists(st.sampled_from(["a", "b", "c", "***"]), max_size=7).map(tuple)


def score(folder, ref, hyp, *options, run=cli):
    (folder / "ref").write_text(ref)
    (folder / "hyp").write_text(hyp)
    return run("score", *options, folder / "ref", folder / "hyp")


@functools.cache
def levenshtein(a, b):
    if not a or not b:
        return len(a + b)
    matched = levenshtein(a[1:], b[1:]) + (a[0] != b[0])
    return min(matched, levenshtein(a[1:], b) + 1, levenshtein(a, b[1:]) + 1)


@given(strings, strings)
def test_errors_are_the_edit_distance(reference, hypothesis):
    counts = ErrorCounts.of(align_words(reference, hypothesis))
    assert counts.errors == levenshtein(reference, hypothesis)
    assert counts.total == len(reference)
    assert counts.total - counts.deletions + counts.insertions == len(hypothesis)


def sclite(folder):
    """Insertions, deletions and substitutions in the trn files ref and hyp."""
    program = ["sclite"] if shutil.which("sclite") else ["sctk", "sclite"]
    if not shutil.which(program[0]):
        pytest.skip("sclite is not installed (Debian: sctk)")
    files = ["-r", "ref", "trn", "-h", "hyp", "trn"]
    report = call(*program, *files, "-i", "rm", "-o", "rsum", "stdout", cwd=folder).stdout
    row = re.search(r"\| Sum .*", report)[0]
    sub, dele, ins = map(int, re.findall(r"\d+", row)[3:6])
    return ins, dele, sub


def kinds(done):
    return tuple(map(int, re.search(r"(\d+) ins, (\d+) del, (\d+) sub", done.stdout).groups()))


def as_trn(transcripts):
    return "".join(f"{' '.join(words)} ({key})\n" for key, words in transcripts.items())


def test_counts_equal_sclites_on_unrelated_strings(tmp_path):
    random = np.random.default_rng(0)
    ref, hyp = (
        as_trn({f"s-{i}": random.choice(list("abcdef"), random.integers(12)) for i in range(400)})
        for _ in range(2)
    )
    assert kinds(score(tmp_path, ref, hyp, "--weights", "sclite")) == sclite(tmp_path)
    assert sum(kinds(score(tmp_path, ref, hyp))) < sum(sclite(tmp_path))


def test_counts_equal_sclites_and_kaldis_on_a_recognisers_output(shared, tmp_path):
    ref, hyp = (as_trn(table(shared / "phone-strings" / n)) for n in ("test.ref", "test.tuned.hyp"))
    assert score(tmp_path, ref, hyp).stdout.startswith("%WER 43.91 ")
    assert kinds(score(tmp_path, ref, hyp, "--weights", "sclite")) == sclite(tmp_path)


def test_the_summary_is_kaldis_whatever_the_formats_and_case(tmp_path):
    done = score(tmp_path, "u1 A B C\nu2 D\n", "a x c y (U1)\nd (U2)\n")
    assert done.stdout.splitlines() == [
        "%WER 50.00 [ 2 / 4, 1 ins, 0 del, 1 sub ]",
        "%SER 50.00 [ 1 / 2 ]",
        "Scored 2 sentences, 0 not present in hyp.",
    ]


def test_case_counts_where_a_file_contrasts_it(tmp_path):
    done = score(tmp_path, "u a A\n", "u a a\n")
    assert kinds(done) == (0, 0, 1)
    assert "--case ignore" in done.stderr
    assert kinds(score(tmp_path, "u a A\n", "u a a\n", "--case", "ignore")) == (0, 0, 0)


def test_a_missing_hypothesis(tmp_path):
    files = (tmp_path, "u1 a\nu2 b c\n", "u1 a\n")
    assert "lacks u2" in score(*files, run=refusal)
    assert "[ 0 / 1, 0 ins, 0 del, 0 sub ] [PARTIAL]" in score(*files, "--mode", "present").stdout
    assert "[ 2 / 3, 0 ins, 2 del, 0 sub ]" in score(*files, "--mode", "all").stdout


def test_details_agree_with_the_summary(tmp_path):
    alignments = align_all({"u": ["a", "b"], "v": ["c"]}, {"u": ["a", "b", "x"], "v": ["d"]})
    write_details(tmp_path, alignments, {"u": "s", "v": "t"})
    rows = {
        name: [line.split() for line in (tmp_path / name).open()]
        for name in ("per_utt", "per_spk", "ops")
    }
    assert rows["per_utt"][0] == ["u", "ref", "a", "b", "***"]
    assert rows["per_utt"][3] == ["u", "#csid", "2", "0", "1", "0"]
    assert rows["per_spk"][-2] == ["SUM", "raw", "2", "3", "2", "1", "1", "0", "2", "2"]
    assert ["substitution", "c", "d", "1"] in rows["ops"]


@given(st.integers(1, 60), st.integers(-6, 12))
def test_the_sweep_widens_until_the_best_point_is_inside(lmwt, halves):
    def errors(point):
        return round(1000 * abs(point.lmwt / lmwt - 1) + 100 * abs(point.wip - halves / 2))

    best, tried = sweep(errors, range(7, 18), [0.0, 0.5, 1.0], Weights(12, 0.5))
    assert best == (pytest.approx(lmwt, rel=0.15), halves / 2)
    around = {(best.lmwt + 1, best.wip), (best.lmwt, best.wip - 0.5), (best.lmwt, best.wip + 0.5)}
    assert around <= set(tried)


@pytest.mark.parametrize(
    ("answers", "decoded_at"),
    [
        ([12], [10]),
        ([20, 36, 40], [10, 20, 36]),
        ([15, 10], [10, 15]),
        ([20, 40, 80, 160], [10, 20, 40, 80]),
    ],
)
def test_dev_is_decoded_again_until_the_scale_suits_the_lm_weight(answers, decoded_at):
    seen = []
    settle_scale(lambda scale: seen.append(round(1 / scale)) or answers[len(seen) - 1], 0.1)
    assert seen == decoded_at


@pytest.mark.parametrize("errors", [lambda _: 0, lambda point: 3 * (point.lmwt > 8)])
def test_a_sweep_stays_at_its_centre_for_a_gain_of_three_errors_or_none(errors):
    assert sweep(errors, range(7, 18), [0.0, 0.5, 1.0], Weights(12, 0.5))[0] == (12, 0.5)


def test_a_flat_grid_is_not_widened():
    assert len(sweep(lambda _: 9, range(7, 18), [0.0, 0.5, 1.0], Weights(12, 0.5))[1]) == 33


def test_a_slope_too_gentle_to_gain_three_errors_in_the_first_grid_is_followed():
    def errors(point):
        return round(abs(point.lmwt - 30) / 2 + 2 * abs(point.wip - 3))

    best, _ = sweep(errors, range(6, 15), [0.0, 0.5, 1.0], Weights(10, 0.5))
    assert errors(Weights(10, 0.5)) == 15
    assert errors(best) <= 4


def test_the_interval_is_the_binomial_one_for_single_words():
    low, high = bootstrap_interval([ErrorCounts(1)] * 800 + [ErrorCounts(0, 1)] * 200)
    assert (low, high) == pytest.approx((17.5, 22.5), abs=0.3)


def test_who_is_right_where(tmp_path):
    for name, words in {"ref": "abcdefg", "A": "axxdxxg+", "B": "abcxyxg"}.items():
        (tmp_path / name).write_text(f"u {' '.join(words)}")
    lines = cli("compare", "ref", "A", "B", cwd=tmp_path).stdout.splitlines()[2:8]
    assert [line.rsplit(maxsplit=2)[:2] for line in lines] == [
        ["both correct", "2"],
        ["A wrong, B correct", "2"],
        ["A correct, B wrong", "1"],
        ["both wrong, different errors", "1"],
        ["both wrong, same error", "1"],
        ["all words", "7"],
    ]


def test_best_wer_prints_the_first_lowest_line():
    lines = "d/wer_7:%WER 12.00 [ x ]\nd/wer_8:%WER 9.50 [ y ]\nd/wer_9:%WER 9.50 [ z ]\n"
    assert cli("best-wer", input=lines).stdout == "%WER 9.50 [ y ] d/wer_8\n"


def test_hresults_summary_and_weights(tmp_path):
    ref, hyp = "u1 a b c d e sil\nu2 f\n", "u1 d e x y z\nu2 SIL f\n"
    lines = score(tmp_path, ref, hyp, "--summary", "htk", "--ignore", "sil").stdout.splitlines()
    # Three deletions and three insertions cost 42, and the five substitutions of Kaldi's count 50.
    assert lines[-3:-1] == [
        "SENT: %Correct=50.00 [H=1, S=1, N=2]",
        "WORD: %Corr=50.00, Acc=0.00 [H=3, D=3, S=0, I=3, N=6]",
    ]
    assert kinds(score(tmp_path, ref, hyp, "--ignore", "sil")) == (0, 0, 5)
