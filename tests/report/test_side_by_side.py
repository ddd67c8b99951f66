"""phonrec report with several folders, --baseline and --latex."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from reports import Page, report_on, write_result, write_run
from support import ROOT, cli, tsv

from phonrec._errors import UserError
from phonrec.report.latex import escape_latex
from phonrec.report.side_by_side import run_names


@pytest.fixture
def runs(tmp_path):
    """Two runs of one name on one corpus, and a third, with a closed LM, on another."""
    return [
        write_run(tmp_path / "a/demo/exp", {"mono": (60, 60), "tri1": (40, 40)}),
        write_run(tmp_path / "b/demo/exp", {"tri1": (20, 20), "mine": (5, 10)}),
        write_run(tmp_path / "other/exp", {"tri1": (50, 50)}, token="b", note="Closed LM."),
    ]


def gains(page):
    rows = page.records("Gains in words on test")
    return {(row["run"], row["system"]): (row["against"], row["gain %"], row["p"]) for row in rows}


def test_runs_stand_side_by_side_and_their_own_reports_stay(runs, tmp_path):
    write_result(runs[1], "phone", "eval", 33, unit="phone")
    report_on(runs[0])
    before = (runs[0] / "report.html").read_bytes()
    printed = cli("report", "--quiet", *runs, cwd=tmp_path).stdout
    assert str(tmp_path / "side_by_side/report.html") in printed
    assert (runs[0] / "report.html").read_bytes() == before
    assert not (runs[1] / "report.html").exists()
    page = Page(tmp_path / "side_by_side/report.html")
    assert [row[2:] for row in page.tables["Word errors of each run, on test"]] == [
        ["a/demo: test", "b/demo: test", "other: test"],
        ["60.00", "", ""],
        ["40.00", "20.00", "50.00 †"],
        ["", "10.00", ""],
    ]
    assert page.rows("Phone errors of each run, on test")["phone"]["b/demo: eval"] == "33.00"
    assert gains(page) == {("b/demo", "tri1"): ("a/demo/tri1", "50.0", "<0.001")}
    rows = tsv(tmp_path / "side_by_side/results.tsv")
    assert [row["errors"] for row in rows if row["run"] == "other"] == ["50", "50"]


def test_a_baseline_is_never_tested_against_other_references(runs, tmp_path):
    assert gains(report_on(*runs, baseline="mono", out=tmp_path / "out")) == {
        ("a/demo", "tri1"): ("a/demo/mono", "33.3", "<0.001"),
        ("b/demo", "tri1"): ("a/demo/mono", "66.7", "<0.001"),
        ("b/demo", "mine"): ("a/demo/mono", "83.3", "<0.001"),
        ("other", "tri1 †"): ("a/demo/mono", "", ""),
    }
    by_run = gains(report_on(*runs, baseline="b/demo/tri1", out=tmp_path / "out"))
    assert by_run["a/demo", "tri1"] == ("b/demo/tri1", "-100.0", "<0.001")


def test_one_run_takes_a_baseline_for_its_variants_too(tmp_path):
    write_run(tmp_path, {"mono": (80, 80), "tri1": (40, 40), "best_plain": (20, 20)})
    page = report_on(tmp_path, baseline="tri1")
    rows = page.rows("Word errors on test")
    assert {system: (row["against"], row["gain %"]) for system, row in rows.items()} == {
        "mono": ("tri1", "-100.0"),
        "tri1": ("", ""),
        "best_plain": ("tri1", "50.0"),
    }
    assert "Word errors on test" in page.in_view
    with pytest.raises(UserError, match=r"tri9 has no .* give one of: mono, tri1, best_plain$"):
        report_on(tmp_path, baseline="tri9")


def test_a_joint_report_overwrites_nothing_but_another(runs, tmp_path):
    write_run(third := tmp_path / "third", {"mono": (1, 1)})
    report_on(third)
    for out, cause in ((runs[1], "that run's own report"), (third, "would be overwritten")):
        with pytest.raises(UserError, match=cause):
            report_on(*runs, out=out)
    with pytest.raises(UserError, match="has no results"):
        report_on(runs[0], tmp_path / "a", out=tmp_path / "out")
    with pytest.raises(UserError, match="given twice"):
        report_on(runs[0], runs[0] / "mono/..", out=tmp_path / "out")


def test_results_of_an_earlier_release_stand_beside_new_ones(runs, tmp_path):
    page = report_on(ROOT / "tests/stored/1", runs[0], out=tmp_path / "out")
    assert page.rows("Word errors of each run, on test")["sat"]["1: test"] == "30.00"


@given(st.sets(st.lists(st.sampled_from(["a", "b", "exp"]), max_size=3).map(tuple), min_size=1))
def test_different_folders_get_different_names(paths):
    assert len(set(run_names([Path("/nowhere", *parts) for parts in paths]))) == len(paths)


@given(
    st.lists(st.integers(0, 127) | st.integers(0, 0x2200)).map(
        lambda codes: "".join(map(chr, codes))
    )
)
def test_any_text_becomes_plain_latex(text):
    commands = r'\\[#$%&_{}]|\$\\rightarrow\$|\\[`\'^~="vc]\{\w\}|\\[a-z]+(\{[^{}]*\})|\{[`[*]?\}'
    assert re.fullmatch(r'[^\\{}#$%&_~^<>|"[*]*', re.sub(commands, "", escape_latex(text)))
    assert escape_latex(text).isascii()


@pytest.fixture
def tex(tmp_path):
    name = r"[a_b] 100% #1 & $x^2$ {\y} ~<|>" + '"ñə语--'
    write_run(tmp_path / "exp", {"mono": (60, 60)}, note="Closed LM & more.")
    write_run(tmp_path / "exp", {name: (20, 20)}, token=name.replace(" ", ""), encoder="my_org/x")
    report_on(tmp_path / "exp", latex=tmp_path / "tex")
    return tmp_path / "tex"


def test_latex_keeps_the_marks_and_says_what_they_mean(tex):
    plain = (tex / "word-errors-on-test.tex").read_text(encoding="ascii")
    assert r"mono \dag{} & monophones, a GMM-HMM for each phone & 60.00 &" in plain
    assert r"\dag{} Closed LM \& more." in plain
    assert r"\ddag" not in plain
    apart = (tex / "word-errors-on-test-with-a-pretrained-model.tex").read_text(encoding="ascii")
    assert r"\ddag{} Builds on the pretrained model my\_org/x." in apart
    assert r"\~{n}\phonrecchar{0259}\phonrecchar{8BED}-{}- \ddag{} &" in apart


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_latex_table_compiles_alone_and_inside_a_paper(tex):
    inputs = "".join(rf"\input{{{path.name}}}" for path in sorted(tex.iterdir()))
    paper = rf"\documentclass{{article}}\begin{{document}}{inputs}\typeout{{AFTER}}\end{{document}}"
    (tex / "paper.tex").write_text(paper)
    for name in ("word-errors-on-test-with-a-pretrained-model", "paper"):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", name]
        compiled = subprocess.run(command, cwd=tex, capture_output=True, text=True, check=False)
        assert compiled.returncode == 0, compiled.stdout
    assert "AFTER" in compiled.stdout
