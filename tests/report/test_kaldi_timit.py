import pytest
from support import cli

from phonrec.report.closing import end_run
from phonrec.report.experiment import read_experiment
from phonrec.report.kaldi_timit import beside_kaldi
from phonrec.scoring.results import Result, write_scores


def phone_run(recipe, identity="TIMIT whole", conditions="", **options):
    options = {"unit": "phone", "phone_folding": "timit", "lm_order": 2, "sa": "false"} | options
    files = {
        "corpus/identity": identity,
        "corpus/conditions": conditions,
        "corpus/sets": "train\ndev\ntest",
        "options/run": "\n".join(f"{name}={value}" for name, value in options.items()),
    }
    for name, text in files.items():
        (recipe / "data/local" / name).parent.mkdir(parents=True, exist_ok=True)
        (recipe / "data/local" / name).write_text(text)
    for name, hypothesis in {"dev": "ab", "test": "abc"}.items():
        result = Result(name, "", {}, settings={"chosen_on": "dev"})
        strings = {"u": list("abcd")}, {"u": list(hypothesis)}
        write_scores(recipe / f"exp/best/decode_{name}", result, "phone", *strings, {"u": "ann"})
    return read_experiment(recipe / "exp")


def test_kaldis_figures_stand_beside_ours_on_the_whole_of_timit(tmp_path):
    (table,) = beside_kaldi(phone_run(tmp_path))
    assert " ".join(row[-1] for row in table.rows) == "32.7 25.6 23.7 21.6 19.7 18.5 18.4"
    assert table.rows[-1][1:3] == ["best", "25.0"]
    assert "departs" not in table.caption
    cli("report", "--pictures", "false", tmp_path / "exp")
    assert table.title in (tmp_path / "exp/RESULTS.md").read_text()
    (table,) = beside_kaldi(phone_run(tmp_path, lm_order=3))
    assert "departs from that protocol in --lm-order," in table.caption


@pytest.mark.parametrize(
    "change",
    [
        {"identity": "TIMIT part"},
        {"identity": "NTIMIT whole"},
        {"identity": ""},
        {"conditions": "SIMULATED CONDITIONS"},
        {"unit": "word"},
    ],
)
def test_they_are_not_shown_on_anything_else(tmp_path, change):
    assert not list(beside_kaldi(phone_run(tmp_path, **change)))


def test_the_runs_last_words_give_its_phone_error_rate(tmp_path, capsys):
    phone_run(tmp_path)
    (tmp_path / "exp/best/parts").mkdir()
    end_run(tmp_path / "exp")
    assert "exp/best has 25.00% phone errors (PER) on test" in capsys.readouterr().out
