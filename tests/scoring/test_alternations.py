import random
import re
import shutil
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import call, cli, refusal

from phonrec.scoring.alternations import align_networks, chain_of, network_of
from phonrec.scoring.commands import ScoreOptions, _align_files, _read_files
from phonrec.scoring.errors import ErrorCounts, Penalties, edit_distance

STRINGS = st.lists(st.sampled_from("abc"), max_size=3)


def written(choices):
    return " ".join("{ " + " / ".join(" ".join(s) or "@" for s in one) + " }" for one in choices)


@given(st.lists(st.lists(STRINGS, min_size=1, max_size=3), max_size=3), STRINGS)
def test_the_errors_are_those_of_the_best_path(choices, heard):
    network = network_of(written(choices).split())
    pairs = align_networks(network, chain_of(heard), Penalties(1, 1, False))
    paths = ([word for part in path for word in part] for path in product(*choices))
    assert ErrorCounts.of(pairs).errors == min(edit_distance(path, heard) for path in paths)


@pytest.mark.skipif(not shutil.which("sctk"), reason="sctk is not installed")
def test_counts_equal_sclites(tmp_path):
    pieces = [
        "a",
        "b",
        "c",
        "d",
        "{ a / b c }",
        "{ d / @ }",
        "{a/{ b / c } d}",
        "(a)",
        "(e)",
        "b;x",
    ]
    chooser = random.Random(0)
    for name, words in (("ref", pieces), ("hyp", pieces[:4])):
        lines = (f"{' '.join(chooser.choices(words, k=5))} (s_{n})\n" for n in range(200))
        (tmp_path / name).write_text("".join(lines))
    line = ["sctk", "sclite", "-r", "ref", "-h", "hyp", "-i", "spu_id", "-D", "-o", "pra", "stdout"]
    theirs = re.findall(r"id: \((.*)\)\nScores: \(.*\) (.*)", call(*line, cwd=tmp_path).stdout)
    options = ScoreOptions(weights="sclite")
    reference, systems, _ = _read_files(tmp_path / "ref", [tmp_path / "hyp"], options)
    (ours,) = _align_files(reference, systems, options)
    assert len(theirs) == 200
    for key, scores in theirs:
        n = ErrorCounts.of(ours[key])
        assert [n.correct, n.substitutions, n.deletions, n.insertions] == [
            *map(int, scores.split())
        ], key


def test_marks_count_in_trn_alone_and_systems_may_take_different_paths(tmp_path):
    files = {
        "ref": "i think { okay / ok } so { um / @ } (s-1)",
        "hyp": "i think ok so (s-1)",
        "other": "i think okay so um (s-1)",
        "text": "s-1 i think (ok) so",
        "broken": "i { think (s-1)",
    }
    for name, line in files.items():
        (tmp_path / name).write_text(line)
    assert "[ 0 / 4," in cli("score", "ref", "hyp", cwd=tmp_path).stdout
    assert "[ 1 / 4," in cli("score", "text", "hyp", cwd=tmp_path).stdout
    assert re.search(r"both correct +3", cli("compare", "ref", "hyp", "other", cwd=tmp_path).stdout)
    assert "in s-1, a { has no }" in refusal("score", "broken", "hyp", cwd=tmp_path)


def test_whole_lines_in_another_case_are_no_contrast(tmp_path):
    (tmp_path / "ref").write_text("u A B C D E\nv a b c d e\n")
    (tmp_path / "hyp").write_text("u A B C D E\nv A B C D E\n")
    assert "[ 0 / 10," in cli("score", "ref", "hyp", cwd=tmp_path).stdout
