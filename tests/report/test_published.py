"""Published figures beside a run's, and the list of the run's departures from its paper."""

import io
import re

import pytest
from support import ROOT, cli, refusal

from phonrec._errors import UserError
from phonrec.corpora.corpus import LicensedCorpus, Size
from phonrec.corpora.identity import whole_corpus
from phonrec.corpora.utterances import Utterance
from phonrec.papers.run_options import check_paper, paper_files, paper_named
from phonrec.report.closing import end_run
from phonrec.report.experiment import read_experiment
from phonrec.report.published import beside_paper, published_tables
from phonrec.report.systems import recipe_systems
from phonrec.scoring.catalogue import without_sweep_size
from phonrec.scoring.results import Result, write_scores

PAPER_TEXTS = {
    "phf": "phf-mllt.txt",
    "ktss": "ktss-classifiers.txt",
    "overlap": "overlapping-features.txt",
    "mehmm": "me-hmm-rescoring.txt",
    "correction": "phone-string-correction.txt",
}


def score(recipe, system, hypothesis, data_set="test", unit="word", **fields):
    """Score a system against the reference a b c d, a letter for each word."""
    result = Result(data_set, "", {}, settings={"chosen_on": "dev"}, **fields)
    folder = recipe / "exp" / system / f"decode_{data_set}"
    write_scores(folder, result, unit, {"u": list("abcd")}, {"u": list(hypothesis)}, {"u": "ann"})


def record(recipe, name, *lines):
    path = recipe / "data/local" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines))


def tables_of(recipe, paper):
    return list(beside_paper(paper_files()[paper], read_experiment(recipe / "exp")))


def departures(table, kind):
    return [sentence for row_kind, sentence in table.rows if row_kind == kind]


@pytest.mark.parametrize("name", PAPER_TEXTS)
def test_each_row_of_figures_is_in_the_papers_text(shared, name):
    text = (shared / "papers" / PAPER_TEXTS[name]).read_text(encoding="utf-8")
    numbers = f" {' '.join(re.findall(r'[0-9]+(?:[.][0-9]+)?', text))} "
    rows = [row for table in paper_named(name).tables for row in table.rows]
    for figures in (figures for row in rows for figures in row.figures.values()):
        counts_of_parameters = [figure for figure in figures if "," in figure]
        others = [figure.replace("/", " ") for figure in figures if "," not in figure]
        assert f" {' '.join(others)} " in numbers
        assert all(f" {count.replace(',', '')} " in numbers for count in counts_of_parameters)


@pytest.mark.parametrize("name", PAPER_TEXTS)
def test_a_paper_names_real_options_and_just_the_systems_of_its_tables(name):
    paper = paper_named(name)
    confs = [ROOT / "steps/recipe/defaults.conf", *ROOT.glob("egs/*/conf/recipe.conf")]
    options = {line.partition("=")[0] for conf in confs for line in conf.read_text().splitlines()}
    assert {*paper.settings, *paper.compared_settings, *paper.simulated_corpora} <= options
    headings = [heading for table in paper.tables for heading in (*table.rows, *table.columns)]
    in_tables = {heading.system for heading in headings} - {""}
    assert set(paper.systems) == in_tables | set(map(without_sweep_size, in_tables))
    assert all(recipe_systems().stage_of(system) != "by hand" for system in paper.systems)


def test_no_paper_lets_test_text_into_the_language_model():
    for name in paper_files():
        settings = dict(line.split("=") for line in cli("paper-settings", name).stdout.splitlines())
        assert settings["stages"]
        assert not {"lm", "sa"} & settings.keys()


@pytest.mark.parametrize(
    ("value", "cure"),
    [("true", "write --paper phf"), ("false", "leave out"), ("PHF2", "phf, ktss, overlap")],
)
def test_what_is_no_papers_name_gets_one_line_with_the_cure(value, cure):
    assert cure in refusal("paper-settings", value)


@pytest.mark.parametrize(
    ("identity", "conditions", "departure"),
    [
        ("TIMIT whole", "", ""),
        ("TIMIT part", "", "This copy has fewer speakers"),
        ("NTIMIT whole", "", "this run on another corpus"),
        ("", "", "this run on another corpus"),
        ("TIMIT whole", "SIMULATED CONDITIONS: noise.", "SIMULATED"),
    ],
)
def test_only_the_whole_unaltered_corpus_is_the_papers(tmp_path, identity, conditions, departure):
    score(tmp_path, "overlap_paper", "abcd")
    score(tmp_path, "overlap_paper", "abxdy", "test_full")
    record(tmp_path, "options/run", "paper=overlap")
    record(tmp_path, "corpus/identity", identity)
    record(tmp_path, "corpus/conditions", conditions)
    figures, listed = tables_of(tmp_path, "overlap")
    assert figures.rows == [
        ["no LM", "not run", "", "33.77", "", "28.19"],
        ["bigram", "overlap_paper on test_full", "75.00", "76.82", "50.00", "75.17"],
    ]
    assert figures.title.endswith("on TIMIT (another corpus)" if departure else "on TIMIT")
    assert len(departures(listed, "corpus")) == bool(departure)
    assert departure in "".join(departures(listed, "corpus"))


def test_a_corpus_is_whole_only_with_every_speaker_and_utterance_of_every_set(tmp_path):
    def speech(speakers, each):
        return [Utterance(f"{s}{n}", s, "a.wav", ["a"]) for s in speakers for n in range(each)]

    corpus = LicensedCorpus("TIMIT", {"train + dev": Size(3, 6), "test": Size(speakers=2)})
    sets = {"train": speech("ab", 2), "dev": speech("c", 2), "test": speech("de", 1)}
    for change, expected in (
        ({}, "TIMIT"),
        ({"dev": speech("c", 1)}, ""),
        ({"test": speech("d", 9)}, ""),
    ):
        corpus.identity(sets | change).write(tmp_path / "data/local/corpus")
        assert whole_corpus(tmp_path) == expected


def test_departures_name_the_lm_and_each_setting_that_the_stages_ran_with(tmp_path, capsys):
    score(tmp_path, "phf_tri", "abc", sizes={"mixtures": 4, "parameters": 1200})
    score(tmp_path, "phf_tri_mix1", "xbcd", sizes={"mixtures": 1, "parameters": 300})
    flags = ["paper=phf", "extractor=mlp", "mixtures=4", "lm=", "lm_order=2", "encoder=<b>"]
    record(tmp_path, "options/run", *flags)
    record(tmp_path, "options/7", "extractor=tdnn", "paper=", "sa=")  # from an earlier run
    figures, listed = tables_of(tmp_path, "phf")
    assert [row for row in figures.rows if row[1] != "not run"] == [
        [
            "PHFs, 1",
            "phf_tri_mix1 on test",
            "25.00",
            "10.51",
            "0/1/0",
            "14/122/29",
            "300",
            "184,300",
        ],
        ["PHFs, 4", "phf_tri on test", "25.00", "8.34", "1/0/0", "15/90/26", "1,200", "737,200"],
    ]
    assert len(figures.rows) == 26
    assert departures(listed, "setting") == [
        "--extractor is tdnn, where the paper's set-up has mlp.",
        "--mixtures is 4, where the paper's set-up has 6.",
        "--encoder is <b>, where the paper's set-up has none.",
    ]
    assert "2-gram of the training text alone. --lm closed" in departures(listed, "LM")[0]
    assert len(departures(listed, "table")) == 2
    assert departures(listed, "method") == paper_named("phf").departures
    end_run(tmp_path / "exp")
    printed = " ".join(capsys.readouterr().out.split())
    assert "| PHFs, 4 | phf_tri on test | 25.00 | 8.34 |" in printed
    assert all(sentence in printed for _, sentence in listed.rows)
    record(tmp_path, "options/1", "lm=closed")
    assert not departures(tables_of(tmp_path, "phf")[-1], "LM")


@pytest.mark.parametrize(
    ("identity", "option", "corpus"),
    [
        ("", "telephone=false", "TIMIT"),
        ("SPINE part", "noise=", "SPINE"),
        ("", "noise=/rain", "SPINE"),
        ("TIMIT whole", "telephone=true", "NTIMIT"),
    ],
)
def test_of_several_corpora_ours_stand_beside_the_nearest(tmp_path, identity, option, corpus):
    details = {
        "oracle": {"correct": 9, "substitutions": 1},
        "baseline_by_class": {"noun": [1, 4]},
        "by_class": {"noun": [3, 4]},
    }
    score(tmp_path, "tri1", "ab")
    score(tmp_path, "mehmm_paper", "abcdx", details=details)
    record(tmp_path, "options/run", "paper=mehmm", option)
    record(tmp_path, "corpus/identity", identity)
    errors, parts_of_speech, _ = tables_of(tmp_path, "mehmm")
    assert len(errors.rows) == 6
    assert [[row[0], *row[2::2]] for row in errors.rows if row[2]] == [
        [f"{corpus}, baseline", "0.0/50.0/0.0", "50.00", "50.00", "10.00"],
        [f"{corpus}, ME-HMM", "0.0/0.0/25.0", "100.00", "25.00", "10.00"],
    ]
    nouns = parts_of_speech.header.index("our nouns")
    assert [row[nouns] for row in parts_of_speech.rows if row[1]] == ["25.0", "75.0"]


def test_the_training_set_is_known_by_its_role_and_not_by_its_name(tmp_path):
    score(tmp_path, "phone", "abcd", "a_set", "phone")
    score(tmp_path, "phone", "abc", "b_set", "phone")
    record(tmp_path, "options/run", "paper=correction")
    record(tmp_path, "corpus/sets", "a_set", "dev", "b_set")
    baseline = tables_of(tmp_path, "correction")[0].rows[0]
    assert baseline[2::2] == ["100.00", "100.00", "75.00", "75.00"]


def test_another_run_gets_the_rows_that_it_has_but_no_baseline_alone(tmp_path):
    score(tmp_path, "tri1", "ab")
    assert not tables_of(tmp_path, "mehmm")
    score(tmp_path, "mehmm_paper", "abc")
    (table,) = tables_of(tmp_path, "mehmm")
    assert [row[0] for row in table.rows] == ["baseline", "ME-HMM"]
    assert table.title.endswith("TIMIT (another corpus)")


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_a_users_own_published_figures_stand_beside_ours(tmp_path, encoding, line_end):
    score(tmp_path, "tri1", "abx")
    lines = [
        "# A comment",
        "table: Beside Zoë | test_full test | sub del WER | Her table 1.",
        "baseline | tri1 | 1.0 2.0 3.5",
        "",
        "hers     | nnet | 0.5 1.0 2.0",
        "table: Hers again | * | %Corr | Her table 2. | WSJ",
        "baseline | tri1 | 97",
    ]
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf/published.txt").write_bytes(line_end.join(lines).encode(encoding))
    first, second = published_tables(read_experiment(tmp_path / "exp"))
    assert (first.title, first.caption) == ("Beside Zoë", "Her table 1.")
    assert first.rows == [
        ["baseline", "tri1 on test", "25.00", "1.0", "25.00", "2.0", "50.00", "3.5"],
        ["hers", "not run", "", "0.5", "", "1.0", "", "2.0"],
    ]
    assert second.title == "Hers again: this run, and the paper on WSJ (another corpus)"
    (tmp_path / "conf/published.txt").write_text(f"{lines[1]}\nbaseline | tri1 | 1.0\n")
    assert "published.txt:2: give 3 figure(s)" in refusal("report", tmp_path / "exp")


@pytest.mark.parametrize(
    ("paper", "option", "cause"),
    [
        ("phf", "unit=phone", "counts errors of words"),
        ("ktss", "controls=true", "either it or --controls"),
        ("mehmm", "big_lm=/big.arpa", "either it or --big-lm"),
        ("phf", "mixture_sweep=2 8", "1 2 3 4 5 6 only"),
        ("overlap", "stage=11", "would skip stage 10"),
    ],
)
def test_a_flag_that_cannot_go_with_the_paper_is_refused(
    tmp_path, monkeypatch, paper, option, cause
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "sys.stdin", io.TextIOWrapper(io.BytesIO(f"paper={paper}\n{option}\n".encode()))
    )
    with pytest.raises(UserError, match=cause):
        check_paper()
