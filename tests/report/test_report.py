"""exp/report.html, read as a browser would parse it."""

import base64
import io
import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread
from reports import Page
from support import ROOT, cli, rates, table, tsv

from phonrec.audio.reading import Audio
from phonrec.labels.pictures import feature_picture
from phonrec.papers.registry import paper_reports
from phonrec.report.experiment import read_experiment
from phonrec.report.sections import report_of
from phonrec.scoring.results import Result, write_scores


@pytest.fixture(scope="module")
def page(done):
    return Page(done / "exp/report.html")


def test_the_page_needs_nothing_else_and_its_pictures_open(page):
    links = [
        value for _, own in page.tags for name, value in own.items() if name in ("src", "href")
    ]
    images = [base64.b64decode(link.partition("base64,")[2]) for link in links]
    (png,) = (image for image in images if image.startswith(b"\x89PNG"))
    assert min(imread(io.BytesIO(png)).shape[:2]) > 500
    drawings = ["".join(ElementTree.fromstring(svg).itertext()) for svg in images if svg is not png]
    (topology,) = (text for text in drawings if "epoch" not in text)
    assert "dorsum" in topology.lower()
    assert not {"script", "link", "iframe"} & {tag for tag, _ in page.tags}


def test_each_paper_stands_beside_this_run_under_the_name_of_its_corpus(page, done):
    titles = [title for title in page.tables if "the paper on" in title]
    corpora = [re.search(r"on (\w+) \(another corpus\)", title)[1] for title in titles]
    assert corpora == ["TIMIT", "TIMIT", "Albayzin", "Albayzin", "TIMIT", "TIMIT", "WSJCAM0"]
    rows = {label: cells for label, *cells in page.tables[titles[0]]}
    system, ours, published, *_ = rows["PHFs, MLLT, 2"]
    assert (system, published) == ("phf_mllt on test", "7.20")
    assert float(ours) == rates(done)["phf_mllt", "word"]


def test_stages_account_for_all_the_time_and_settings_are_shown(page, done):
    stages = page.rows("Time by stage")
    assert [int(name.split()[0]) for name in stages] == list(range(2, 14))
    total = sum(float(row["seconds"]) for row in tsv(done / "exp/timing.tsv"))
    assert sum(float(row["total"]) for row in stages.values()) == pytest.approx(total, abs=1)
    assert "--width=32" in page.rows("Options of training")["nnet"]["values"]
    assert page.rows("What phonology adds, on test")["nnet"]["against"] == "nnet_plain"


def test_gains_speakers_and_errors_are_right_and_words_stay_text(tmp_path):
    evil = "<script>alert('&')</script>"
    said = {f"u{i:02}": ["a", "b", evil] for i in range(20)}
    speakers = {key: "<i>ann" if key < "u05" else "bo" for key in said}
    heard = {
        "tri3": {key: ["a", "x", "y"] for key in said},
        "best": {key: ["a", "b", "<img>"] if key < "u10" else words for key, words in said.items()},
    }
    for system, own in heard.items():
        result = Result("test", "", {}, settings={"chosen_on": "dev"})
        write_scores(tmp_path / system / "decode_test", result, "word", said, own, speakers)
    cli("report", tmp_path)
    page = Page(tmp_path / "report.html")
    row = page.rows("Word errors on test")["best"]
    assert [row[key] for key in ("WER %", "against", "gain %", "p")] == [
        "16.67",
        "tri3",
        "75.0",
        "<0.001",
    ]
    rows = page.rows("Speakers of test")
    assert [(name, row["words"], row["best"]) for name, row in rows.items()] == [
        ("<i>ann", "15", "33.3"),
        ("bo", "45", "11.1"),
    ]
    assert list(page.rows("Commonest errors of best on test")) == [f"{evil} \u2192 <img> (10)"]
    assert "10 of 20 utterances have errors" in page.text
    assert page.text.count(evil) == 1 + 10
    assert not {"script", "img", "i"} & {tag for tag, _ in page.tags}
    assert "<script>" not in (tmp_path / "RESULTS.md").read_text().replace("\\<", "")


def test_every_table_compares_a_system_with_the_same_baseline(tmp_path):
    said = {"u": list("abcdefgh")}
    systems = ["tri3", "nnet_plain", "best_plain", "nnet", "tandem", "combined", "best"]
    for right, system in enumerate(systems):
        result, heard = Result("test", "", {}, settings={"chosen_on": "dev"}), said["u"][:right]
        folder = tmp_path / system / "decode_test"
        write_scores(folder, result, "word", said, {"u": heard}, {"u": "ann"})
    cli("report", tmp_path)
    page = Page(tmp_path / "report.html")
    main, ablation = (
        {(row[0], *row[header.index("against") :][:2]) for row in rows}
        for header, *rows in map(
            page.tables.get, ["Word errors on test", "What phonology adds, on test"]
        )
    )
    assert ("combined", "best_plain", "50.0") in main
    assert main < ablation


def test_a_picture_has_time_across_and_features_down():
    posteriors = np.zeros((100, 20))
    posteriors[:50, -1] = 1
    picture = feature_picture(
        Audio(np.zeros(8000), 8000), list("abcdefghijklmnopqrst"), posteriors, 0.01, ""
    )
    red, _, blue, _ = np.moveaxis(imread(io.BytesIO(picture)), 2, 0)
    down, across = (np.argwhere(blue - red > 0.2) / red.shape).T
    assert 0.85 < down.min() < down.max() < 0.95
    assert across.min() < 0.15 < 0.45 < across.max() < 0.6


def test_a_picture_without_its_audio_says_so(recipe, tmp_path):
    folder = shutil.copytree(recipe, tmp_path / "copy")
    keys = table(folder / "data/test/utt2spk")
    (folder / "data/test/wav.scp").write_text("".join(f"{key} gone.wav\n" for key in keys))
    cli("report", folder / "exp")
    assert "could not be drawn: gone.wav" in Page(folder / "exp/report.html").text


def test_the_report_of_stored_results_opens(tmp_path):
    exp = shutil.copytree(ROOT / "tests/stored/1", tmp_path / "exp")
    cli("report", exp)
    assert Page(exp / "report.html").rows("Word errors on test")["sat"]["WER %"] == "30.00"


def test_the_report_opens_with_the_best_system_and_a_line_for_each_paper(page, done):
    answers = page.rows("Did each paper's method help?")
    assert [method.rpartition(" (")[0] for method in answers] == [
        paper.question.text for paper in paper_reports()
    ]
    assert "In short" not in page.in_view
    rows, found = page.rows("In short, on test"), rates(done)
    assert f"{found[rows['The best system']['system'], 'word']:.2f}% word error" in page.in_view
    row = rows["Phonological features with a transform for each phone"]
    assert float(row["errors %"]) == found[row["system"], "word"]
    assert float(row["baseline's"]) == found["phf_tri", "word"]
    assert "1 speaker(s) are too few to resample" in page.text
    assert "the lexicon lacks 0.0%" in page.text


def test_every_table_of_a_whole_run_takes_phones_for_words(done):
    def on_phones(evaluation):
        if evaluation.unit != "word":
            return evaluation
        result = replace(evaluation.result, counts={"phone": evaluation.counts})
        return replace(evaluation, result=result)

    on_words = read_experiment(done / "exp")
    experiment = replace(on_words, evaluations=list(map(on_phones, on_words.evaluations)))
    header_of = {table.title: table.header for table in report_of(experiment, False).tables}
    for title in ("Phone errors", "What phonology adds,", "PHFs with and without MLLT,"):
        assert "PER %" in header_of[f"{title} on test"]
    assert "PER" in header_of["Rescoring on test"]
    assert not any("WER %" in header for header in header_of.values())
