"""The gain that phonrec compare prints."""

import re
import shutil

import numpy as np
import pytest
from reports import report_on

from phonrec._errors import UserError
from phonrec.scoring.commands import CompareOptions, compare
from phonrec.scoring.results import REFERENCE_FILE, SPEAKERS_FILE, Result, write_scores


def write_two_systems(exp, num_speakers):
    random = np.random.default_rng(num_speakers)
    references = {f"u{index}": list(random.choice(list("abcd"), 8)) for index in range(40)}
    speakers = {key: f"s{index % num_speakers}" for index, key in enumerate(references)}
    for system, share in (("mono", 0.3), ("tri1", 0.25)):
        hypotheses = {
            key: [word if random.random() > share else "x" for word in words[random.integers(2) :]]
            for key, words in references.items()
        }
        folder, result = exp / system / "decode_test", Result("test", "", {})
        write_scores(folder, result, "word", references, hypotheses, speakers)
    return [exp / system / "decode_test/hyp.txt" for system in ("mono", "tri1")]


@pytest.fixture
def printed(capsys):
    def run(*files, **options):
        compare(*files, options=CompareOptions(**options))
        return capsys.readouterr().out

    return run


def figures_in(text):
    return list(re.search(r"gain: (\S+)% .* interval (.*), p (\S+)", text).groups())


@pytest.mark.parametrize(("num_speakers", "units"), [(10, "10 speakers"), (3, "40 utterance")])
def test_the_figures_are_the_reports(tmp_path, printed, num_speakers, units):
    hyps = write_two_systems(tmp_path, num_speakers)
    ref = shutil.copy(hyps[0].parent / REFERENCE_FILE, tmp_path / "ref")
    row, text = report_on(tmp_path).rows("Word errors on test")["tri1"], printed(ref, *hyps)
    assert figures_in(text) == [row["gain %"], row["its interval"], row["p"]]
    assert f"resample the {units}" in text


def test_speakers_may_be_given_and_must_cover_the_utterances(tmp_path, printed, caplog):
    hyps = write_two_systems(tmp_path / "exp", 10)
    files = [hyps[0].parent / REFERENCE_FILE, *hyps]
    copies = [shutil.copy(path, tmp_path / str(index)) for index, path in enumerate(files)]
    by_speaker, by_utterance = printed(*files), printed(*copies)
    assert figures_in(by_speaker) != figures_in(by_utterance)
    lines = (hyps[0].parent / SPEAKERS_FILE).read_text().upper().splitlines()
    (given := tmp_path / "speakers").write_text("\r\n".join(["other s1", *reversed(lines)]))
    assert figures_in(printed(*copies, utt2spk=given)) == figures_in(by_speaker)
    (short := tmp_path / "utt2spk").write_text("\n".join(lines[1:]))
    with pytest.raises(UserError, match=r"utt2spk lacks .*u0"):
        printed(*copies, utt2spk=short)
    assert printed(*copies) == by_utterance
    assert "not used" in caplog.text


def test_no_share_is_given_of_no_errors(tmp_path, printed):
    (ref := tmp_path / "ref").write_text("u a b")
    (hyp := tmp_path / "hyp").write_text("u a c")
    assert "B's gain: none, as A has no errors" in printed(ref, ref, hyp)
