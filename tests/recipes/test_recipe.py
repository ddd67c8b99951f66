"""The whole recipe on synthetic speech, and its steps on their own."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from support import ROOT, SMALL_SIZES, call, cli, one_line_error, refusal, table, tsv

from phonrec.formats.kaldi.ark import load, read_scp, write_ark
from phonrec.formats.text import write_table
from phonrec.gmm.model import Model
from phonrec.labels.ctm import read_ctm

SYSTEMS = [
    "mono",
    "tri1",
    "tri2",
    "tri3",
    "phf_tri",
    "phf_mllt",
    "phf_mllt_rel",
    "mfcc_tri",
    "mfcc_mllt",
]


def settings(folder):
    return json.loads((folder / "result.json").read_text())["settings"]


@pytest.fixture
def copy(recipe, tmp_path):
    """Without the controls, which every run would bring up to date."""
    return shutil.copytree(recipe, tmp_path / "copy", ignore=shutil.ignore_patterns("*_control"))


def test_the_recipe_builds_each_system_by_its_own_method(recipe):
    rows = [row for row in tsv(recipe / "exp/results.tsv") if row["set"] == "test"]
    assert list(rows[0]) == [
        "system",
        "set",
        "unit",
        "errors",
        "total",
        "rate",
        "sub",
        "del",
        "ins",
    ]
    words = {row["system"]: float(row["rate"]) for row in rows if row["unit"] == "word"}
    controls = {"phf_tri_control", "phf_mllt_control"}
    assert set(words) == {*SYSTEMS, *controls, *(f"{name}_mix1" for name in SYSTEMS[4:])}
    assert max(words.values()) <= 10
    frames = {row["unit"]: float(row["rate"]) for row in rows if row["system"] == "phf"}
    assert list(frames) == ["frame:source", "frame:manner", "frame:place", "frame:vowel"]
    assert max(frames.values()) <= 25
    models = {name: Model.load(recipe / "exp" / name) for name in SYSTEMS}

    def those(have):
        return {name for name, model in models.items() if have(model)}

    assert those(lambda m: m.gmm.num_pdfs <= models["mono"].gmm.num_pdfs) == {"mono"}
    assert those(lambda m: m.pipeline.projection is not None) == {"tri2", "tri3"}
    assert those(lambda m: m.unadapted_gmm) == {"tri3"}
    assert those(lambda m: m.gmm.classes) == {"phf_mllt", "phf_mllt_rel", "mfcc_mllt"}
    assert those(lambda m: not m.gmm.modelled.all()) == {"phf_mllt_rel"}


def test_the_reported_figure_is_that_of_hyp_txt_at_devs_weights(recipe):
    for row in (
        r for r in tsv(recipe / "exp/results.tsv") if r["unit"] == "word" and r["set"] == "test"
    ):
        folder = recipe / "exp" / row["system"] / "decode_test"
        chosen = settings(folder)
        assert chosen == settings(folder.with_name("decode_dev"))
        summary = cli("score", recipe / "data/test/text", folder / "hyp.txt").stdout
        assert summary == (folder / f"wer_{chosen['lmwt']}_{chosen['wip']}").read_text()
        assert summary.startswith(f"%WER {row['rate']} [ {row['errors']} / 100,")


def test_reports_are_whole_and_keep_text_as_text(recipe):
    page, text = ((recipe / "exp" / name).read_text() for name in ("report.html", "RESULTS.md"))
    assert "&lt;b&gt;recipe" in page
    assert "<b>" not in page + text
    for heading in (
        "Word errors on test",
        "Frame accuracy",
        "relevancy, on test",
        "Who is right",
        "Time",
    ):
        assert heading in page
        assert heading in text
    sweep = re.findall(r"^\| (phf_tri\S*|phf_mllt|phf_mllt_mix1) +\| +(\d) \|", text, re.MULTILINE)
    assert sweep == [
        ("phf_tri_mix1", "1"),
        ("phf_mllt_mix1", "1"),
        ("phf_tri", "2"),
        ("phf_mllt", "2"),
    ]
    steps = {(row["system"], row["step"], row["set"]) for row in tsv(recipe / "exp/timing.tsv")}
    assert {
        ("tri1", "train", "train"),
        ("tri1", "align", "train"),
        ("tri1", "graph", "-"),
        ("phf_tri", "decode", "test"),
    } <= steps
    assert not list(recipe.rglob(".scratch*"))


def test_phfs_are_25_a_frame_and_raw_ones_are_the_sigmoid_of_the_logits(recipe, copy):
    cli("make-phf", "--output", "raw", "data/dev", "exp/phf", "data/raw", cwd=copy)
    mfcc, logits, raw = (
        load(read_scp(copy / f"data/{n}/feats.scp")["21-1-0000"]) for n in ("dev", "dev_phf", "raw")
    )
    assert logits.shape == (len(mfcc), 25)
    np.testing.assert_allclose(raw, 1 / (1 + np.exp(-logits)), atol=1e-5)


def test_the_five_systems_are_sized_alike_and_relevancy_saves_parameters(recipe):
    sizes = {name: Model.load(recipe / "exp" / name).sizes() for name in SYSTEMS[4:]}
    assert {size["mixtures"] for size in sizes.values()} == {2}
    # Seven phones, silence and noise. Three vowels have 18 features, four consonants 16.
    assert sizes["phf_mllt"]["transform_parameters"] == 9 * 2 * 25**2
    assert sizes["mfcc_mllt"]["transform_parameters"] == 9 * 3 * 13**2
    assert sizes["phf_mllt_rel"]["transform_parameters"] == 2 * (3 * 18**2 + 4 * 16**2 + 2 * 25**2)
    assert sizes["phf_mllt_rel"]["parameters"] < 0.85 * sizes["phf_mllt"]["parameters"]


def test_one_full_global_transform(copy):
    options = ["--classes", "global", "--transform", "full", "--passes", 1]
    cli(
        "train-phone-mllt", *options, "data/train", "data/lang", "exp/mfcc_tri", "exp/one", cwd=copy
    )
    (matrix,) = Model.load(copy / "exp/one").gmm.classes.matrices
    assert np.count_nonzero(matrix) == 39**2
    arguments = ["--relevancy", "data/train", "data/lang", "exp/mfcc_tri", "exp/two"]
    assert "feature_names" in refusal("train-phone-mllt", *arguments, cwd=copy)


def test_a_users_own_features_may_hold_a_constant(copy):
    data = copy / "data/train"
    matrices = {key: load(place) for key, place in read_scp(data / "feats.scp").items()}
    own = ((key, np.column_stack([x[:, :5], np.full(len(x), 7.0)])) for key, x in matrices.items())
    write_table(data / "feats.scp", write_ark(copy / "own.ark", own))
    (data / "utt2num_frames").unlink()
    cli("compute-cmvn-stats", data)
    cli("train-mixtures", 40, 1, data, "data/lang", "exp/tri1", "exp/own", cwd=copy)
    cli("train-phone-mllt", data, "data/lang", "exp/own", "exp/own_mllt", cwd=copy)
    assert Model.load(copy / "exp/own_mllt").sizes()["transform_parameters"] == 9 * 3 * 6**2
    assert (copy / "exp/own_mllt/unaligned.txt").read_text() == ""


def test_nbest_lists_and_ctm_agree_with_the_hypotheses(recipe):
    folder = recipe / "exp/tri3/decode_test"
    lists, times, ctm = (
        table(folder / "nbest/text"),
        read_ctm(folder / "nbest/words.ctm"),
        read_ctm(folder / "hyp.ctm"),
    )
    assert (
        table(folder / "nbest/ac_cost").keys()
        == table(folder / "nbest/lm_cost").keys()
        == lists.keys()
    )
    for key, words in table(folder / "hyp.txt").items():
        assert lists[f"{key}-1"] == words == [word.label for word in ctm[key]]
        assert times[f"{key}-1"] == [replace(word, confidence=None) for word in ctm[key]]
        assert all(0 < word.confidence <= 1 for word in ctm[key])
        # The synthesiser begins with a pause of 0.1 to 0.2 s, and ends with one or two.
        duration = float(*table(recipe / "data/test/utt2dur")[key])
        assert 0.03 < ctm[key][0].start < 0.27
        assert 0.03 < duration - ctm[key][-1].start - ctm[key][-1].duration < 0.47


@pytest.mark.parametrize("options", [[], ["--baum-welch", "true"]])
def test_training_raises_the_likelihood_and_lists_what_it_cannot_align(copy, options):
    text = copy / "data/train/text"
    text.write_text(text.read_text().replace("11-1-0002 ", "11-1-0002 " + "SEAT " * 40))
    done = cli(
        "train-mono",
        *options,
        "--num-iters",
        6,
        "--totgauss",
        60,
        "data/train",
        "data/lang",
        "exp/m",
        cwd=copy,
    )
    assert "could not align 11-1-0002" in done.stderr
    assert (copy / "exp/m/unaligned.txt").read_text() == "11-1-0002\n"
    assert len(read_scp(copy / "exp/m/ali.scp")) == 79
    lines = (copy / "exp/m/log/train.log").read_text().splitlines()
    history = [float(line.split()[4]) for line in lines if "log-likelihood" in line]
    assert len(history) == 7
    assert np.diff(history).min() > 0
    assert history[-1] > history[0] + 5


def test_more_jobs_than_speakers_and_another_launcher_change_nothing(copy):
    (copy / "submit").write_text('#!/bin/sh\necho "$*" >>submitted\nexec utils/run.pl "$@"\n')
    (copy / "submit").chmod(0o755)
    options = ["--nj", 3, "--cmd", "./submit --mem 1G", "--tuned-on", "exp/tri3/decode_dev"]
    done = call(
        "steps/decode_fmllr.sh",
        *options,
        "exp/tri3/graph",
        "data/test",
        "exp/tri3/decode_it's",
        cwd=copy,
    )
    assert done.returncode == 0, done.stderr
    assert [line.split()[2] for line in (copy / "submitted").open()] == ["JOB=1:1", "JOB=1:3"]
    assert table(copy / "exp/tri3/decode_it's/hyp.txt") == table(
        copy / "exp/tri3/decode_test/hyp.txt"
    )


def test_a_long_recording_is_refused_and_an_empty_one_is_listed(copy, tmp_path):
    decode = ["decode", "exp/tri1/graph", "data/test", "exp/tri1/decode_test"]
    scp = read_scp(copy / "data/test/wav.scp") | {"31-1-0000": tmp_path / "odd.wav"}
    (copy / "data/test/wav.scp").write_text("".join(f"{key} {path}\n" for key, path in scp.items()))

    def record(samples):
        soundfile.write(tmp_path / "odd.wav", np.zeros(samples), 16000)
        cli("make-mfcc", "data/test", cwd=copy)
        cli("compute-cmvn-stats", "data/test", cwd=copy)

    record(16000 * 130)
    assert "31-1-0000 (130 s) passes the limit of 120 s" in refusal(*decode, cwd=copy)
    record(10)
    cli(*decode, cwd=copy)
    assert table(copy / "exp/tri1/decode_test/incomplete.txt") == {
        "31-1-0000": ["no", "hypothesis"]
    }
    assert table(copy / "exp/tri1/decode_test/hyp.txt")["31-1-0000"] == []
    assert settings(copy / "exp/tri1/decode_test")["chosen_on"] == ""


def test_a_retrained_model_drops_its_old_results_and_graph(copy):
    shutil.copy(copy / "exp/tri2/model.npz", copy / "exp/tri1")
    cli("report", "exp", cwd=copy)
    assert "tri1" not in {row["system"] for row in tsv(copy / "exp/results.tsv")}
    assert "rerun utils/mkgraph.sh" in refusal(
        "decode", "exp/tri1/graph", "data/dev", "exp/tri1/d", cwd=copy
    )
    assert "kind of features" in refusal(
        "align-si", "data/dev_phf", "data/lang", "exp/tri1", "exp/a", cwd=copy
    )


def test_only_a_closed_lm_sees_test_text_and_it_is_marked(copy):
    text = copy / "data/test/text"
    text.write_text(text.read_text().replace("AH", "XYZZY"))
    for lm, seen in (("train", False), ("closed", True)):
        done = call(
            copy / "run.sh",
            "--stage",
            1,
            "--stop-stage",
            3 if seen else 1,
            "--lm",
            lm,
            *SMALL_SIZES,
        )
        assert done.returncode == 0, done.stderr
        assert ("XYZZY" in (copy / "data/local/lm/lm.arpa").read_text()) == seen
        for name in ("RESULTS.md", "report.html"):
            report = (copy / "exp" / name).read_text()
            assert ("Closed LM" in report) == ("mono †" in report) == seen
    assert "--stage 1" in one_line_error(call(copy / "run.sh", "--stage", 3, "--lm", "train"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--corpus nowhere", "nowhere does not exist"),
        ("--corpus .", "give AN4's folder with --corpus"),
        ("--colour red", "unknown option --colour"),
        ("--stage three", "whole number"),
        ("--nj 0", "from 1 up"),
        ("--stage 3 --corpus .", "give AN4's folder with --corpus"),
        ("--unit letter", "takes word or phone"),
        ("--stages 15", "no stage 15"),
        ("--stage 15 --stop-stage 16", "no stage from 15 to 16"),
        ("--speeds fast", "takes numbers"),
        ("--lang fr", "takes en or es"),
    ],
)
def test_run_sh_refuses_a_mistake(tmp_path, options, message):
    cli("new", "an4", tmp_path / "an4")
    assert message in one_line_error(call(tmp_path / "an4/run.sh", *options.split(), cwd=tmp_path))


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "egs").iterdir()))
def test_help_lists_the_options(name):
    done = call(ROOT / "egs" / name / "run.sh", "--help", cwd="/")
    assert done.returncode == 0
    assert "--stop-stage" in done.stderr
    assert ("--train " in done.stderr) == (name in ("librispeech", "custom", "builtin"))
