"""What a reader sees before opening any fold, and who is called the best."""

import re

import numpy as np
import pytest
from reports import report_on, write_result, write_run
from support import tsv

from phonrec._errors import UserError
from phonrec.formats.files import write_lines
from phonrec.nnet.curves import CurvePoint, write_curves

LADDER = {"mono": (60, 61), "tri1": (40, 41), "tri3": (30, 31)}
ANSWERS = "Did each paper's method help?"


def test_each_answer_follows_the_figures_and_the_rest_is_folded(tmp_path):
    methods = {"mehmm_paper": (80, 81), "mehmm": (10, 11), "overlap_paper": (9, 40)}
    page = report_on(write_run(tmp_path / "exp", LADDER | methods | {"overlap": (40, 41)}))
    assert [row[1:] for row in page.tables[ANSWERS][1:]] == [
        ["Not clear: 41.00 → 40.00% of words", "No change: 41.00 → 41.00% of words"],
        ["No, it hurt: 41.00 → 81.00% of words", "Yes: 41.00 → 11.00% of words"],
    ]
    assert "40.00% word error rate (WER) on test" in page.in_view  # not test's lowest, 11
    assert "from stages 3 to 4, 6, 10 to 11 " in page.in_view
    assert "Not run: PHF, k-TSS, correction." in page.in_view
    assert "ME-HMM: maximum-entropy hidden Markov model" in page.in_view
    assert "Word errors on test" not in page.in_view
    markdown = (tmp_path / "exp/RESULTS.md").read_text(encoding="utf-8")
    titles = re.findall(r"^## (.*)", markdown, re.MULTILINE)
    assert titles == [title for title in page.tables if title in titles]
    assert titles[:3] == ["What was run", "The best result", ANSWERS]


def test_a_name_is_spelled_out_in_the_first_table_of_each_section_that_has_it(tmp_path):
    report_on(write_run(tmp_path, LADDER | {"mehmm": (10, 11)}))
    opening, answers, *_ = (tmp_path / "RESULTS.md").read_text(encoding="utf-8").split("\n# ")
    assert "mehmm (tri1 rescored by our best ME-HMM)" in opening
    assert "tri1 (triphones, GMM-HMMs of phones in context)" in opening
    assert opening.count("GMM-HMM: hidden Markov model with Gaussian mixtures.") == 1
    assert "mehmm: tri1 rescored by our best ME-HMM. tri1: triphones" in answers


def test_a_users_own_system_joins_the_tables_and_is_the_best_if_dev_says_so(tmp_path):
    write_run(tmp_path, LADDER | {"best": (20, 21), "my_net_mix2": (5, 25)})
    np.savez(tmp_path / "my_net_mix2/model.npz", weights=np.zeros(3))
    page = report_on(tmp_path)
    assert "25.00% word error rate" in page.in_view
    assert "my_net_mix2 (a system of your own), which had the fewest errors on dev" in page.in_view
    row = page.rows("Word errors on test")["my_net_mix2"]
    assert (row["against"], row["gain %"]) == ("tri3", "19.4")
    write_result(tmp_path, "my_net_mix2", "dev", 19)
    in_view = report_on(tmp_path).in_view
    assert "21.00% word error rate" in in_view
    assert "which no other system clearly beat on dev" in in_view


def test_a_system_tuned_on_test_is_marked_and_is_not_the_best(tmp_path):
    write_result(write_run(tmp_path, LADDER), "mine", "test", 1, chosen_on="test")
    page = report_on(tmp_path)
    assert "31.00% word error rate (WER) on test" in page.in_view
    assert "mine † (a system of your own) has 1.00% on test, but could not be" in page.in_view
    assert "† Its weights were chosen on this very test set" in page.in_view


def test_the_corpus_names_its_sets_and_training_is_no_test_set(tmp_path):
    exp = tmp_path / "exp"
    write_lines(tmp_path / "data/local/corpus/sets", ["si84", "valid", "eval", "all"])
    for errors, data_set in enumerate(["si84", "all", "eval", "valid"], 1):
        write_result(exp, "mono", data_set, errors, chosen_on="valid")
    page = report_on(exp)
    assert "3.00% word error rate (WER) on eval" in page.in_view
    assert "The same system has 2.00% on all." in page.in_view
    assert "si84" not in page.text


def test_a_run_on_phones_has_phone_error_rates_and_no_word_ladder(tmp_path):
    exp = write_run(tmp_path / "exp", LADDER | {"nnet_plain": (20, 21)}, unit="phone")
    sizes = {"mixtures": 2, "parameters": 9, "transform_parameters": 3}
    systems = dict.fromkeys(["phf_tri", "phf_mllt", "mfcc_tri", "mfcc_mllt"], (50, 50))
    write_run(exp, systems, unit="phone", sizes=sizes)
    write_run(exp / "words", {"tri3": (1, 1)})
    write_lines(tmp_path / "data/local/options/run", ["paper=", "unit=phone"])
    page = report_on(exp)
    assert "21.00% phone error rate (PER) on test" in page.in_view
    assert page.rows("Phone errors on test")["tri1"]["PER %"] == "41.00"
    assert page.rows("What phonology adds, on test")["nnet_plain"]["PER %"] == "21.00"
    assert not re.search(r"WER|\bwords?\b", page.text)
    assert {row["unit"] for row in tsv(exp / "results.tsv")} == {"phone"}


def test_with_one_paper_its_table_is_in_view_and_needs_no_ladder(tmp_path):
    exp = write_run(tmp_path / "exp", {"phone": (40, 41), "phone_weighted": (20, 21)}, unit="phone")
    assert "WSJCAM0" not in report_on(exp).in_view
    write_lines(tmp_path / "data/local/options/run", ["paper=correction", "unit=word"])
    page = report_on(exp)
    assert "WSJCAM0" in page.in_view
    assert page.text.count("WSJCAM0") == page.in_view.count("WSJCAM0")
    assert "21.00% phone error rate (PER) on test" in page.in_view
    assert [row[1:] for row in page.tables[ANSWERS][1:]] == [["Yes: 41.00 → 21.00% of phones"]]


def test_curves_stand_under_their_papers(tmp_path):
    for system in ("gp_nn", "mine (2)"):
        write_curves(tmp_path / system, [[CurvePoint(1, 5, 2.0, 2.5)]], "loss")
    titles = list(report_on(write_run(tmp_path, LADDER)).tables)
    assert titles[titles.index("ME-HMM") + 1] == "Training of gp_nn"
    assert titles[titles.index("Other networks") + 1] == "Training of mine (2)"
    assert "](mine%20%282%29/curves.svg)" in (tmp_path / "RESULTS.md").read_text(encoding="utf-8")


def test_a_recipes_own_page_of_results_is_not_overwritten(tmp_path):
    for name in ("run.sh", "path.sh", "RESULTS.md"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(UserError, match="a recipe's own folder"):
        report_on(tmp_path)
    assert (tmp_path / "RESULTS.md").read_text() == "mine"


def test_one_systems_folder_is_not_taken_for_a_run(tmp_path):
    (tmp_path / "model.npz").touch()
    with pytest.raises(UserError, match="one system's folder"):
        report_on(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["model.npz"]
