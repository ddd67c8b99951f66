"""Stages 9 to 12 on synthetic speech, and their steps on their own."""

import json
import shutil

import numpy as np
import pytest
from praatio import textgrid
from support import SMALL_SIZES, assert_tuned_on_dev_alone, call, cli, rates, refusal, result, table

from phonrec.formats.kaldi.ark import load, read_scp
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.formats.kaldi.lattice import read_lattices
from phonrec.formats.store import fingerprint
from phonrec.gmm.model import Model
from phonrec.gmm.phone_labels import read_phone_labels
from phonrec.labels.ctm import read_ctm
from phonrec.papers.mehmm.extractor import GpExtractor
from phonrec.search.paths import arc_costs, arc_posteriors, sample_paths


def test_each_stage_ends_in_systems_that_hear_a_new_speaker(done):
    """That each method does its work is for test_planted.py to show."""
    found = rates(done)
    for system in ("dm", "cm", "nn", "nn_upper", "nn_balanced"):
        groups = ("sonority", "front", "open", "manner", "place")
        assert max(found[f"ktss_{system}", f"frame:{group}"] for group in groups) < 25
    for system in ("gp", "gp_nn"):
        assert max(found[system, f"frame:{element}"] for element in "AIEUShNHaiu") < 15
    for system in (
        "overlap",
        "overlap_nolm",
        "overlap_paper",
        "overlap_paper_nolm",
        "overlap_sat",
        "mehmm",
        "mehmm_paper",
    ):
        assert found[system, "word"] <= 10
    for system in (
        "",
        "_dec",
        "_dec_broad",
        "_uniform",
        "_weighted",
        "_best",
        "_ngram",
        "_ngram_best",
    ):
        assert found[f"phone{system}", "phone"] <= 10
    assert rates(done, "train")["phone_dec", "phone"] == 0


def test_made_in_turn_and_without_ablations_the_papers_own_systems_are_the_same(done, tmp_path):
    extras = shutil.ignore_patterns("overlap_nolm", "overlap_lda", "overlap_sat")
    folder = shutil.copytree(done, tmp_path / "copy", ignore=extras)
    stage = [folder / "run.sh", "--stage", 10, "--stop-stage", 10, *SMALL_SIZES]
    assert call(*stage, "--together", "false").returncode == 0
    assert ("overlap_paper_nolm", "word") in rates(folder)
    assert ("overlap_nolm", "word") not in rates(folder)
    for name in ("overlap", "overlap_paper"):
        assert fingerprint(folder / f"exp/{name}/model.npz") == fingerprint(
            done / f"exp/{name}/model.npz"
        )


@pytest.mark.parametrize("failing", ["automata", "networks"])
def test_if_one_of_two_systems_fails_the_other_ends_and_the_run_stops(done, tmp_path, failing):
    folder = shutil.copytree(done, tmp_path / "copy")
    halves = ""
    for name in ("automata", "networks"):
        step = "steps/score.sh absent" if name == failing else "true"
        halves += f"{name}() {{ {step}; echo {name} ended >&2; }}\n"
    script = folder / "steps/recipe/ktss.sh"
    script.write_text(script.read_text().replace("\nboth ", f"\n{halves}both "))
    run = call(folder / "run.sh", "--stage", 9, "--stop-stage", 10, "--together", "true")
    assert run.returncode == 1
    assert run.stderr.count("steps/score.sh: error") == run.stderr.count(" ended") == 1
    assert f"{failing} ended" not in run.stderr
    assert "Stage 10" not in run.stderr


def test_the_reports_have_each_papers_tables_for_test_and_not_for_dev(done):
    titles = [
        "Feature groups",
        "Recall of each feature",
        "Phonemes from features",
        "Overlapping features",
    ]
    titles += ["Rescoring", "Parts of speech", "Phone errors", "Contexts of phone_dec"]
    for name in ("report.html", "RESULTS.md"):
        report = (done / "exp" / name).read_text()
        for title in [*titles, "Weights of phone_weighted", "s test"]:
            assert (f"{title} on test" in report, f"{title} on dev" in report) == (True, False)
        for title in (
            "The overlap lexicon",
            "Growing evidence",
            "The reference is a forced alignment",
        ):
            assert title in report


def test_the_recipe_gives_test_the_settings_of_dev(done):
    for system in ("ktss_dm", "ktss_cm", "overlap", "phone", "mehmm", "mehmm_paper", "mehmm_tri3"):
        assert_tuned_on_dev_alone(done / "exp" / system)


def test_a_variant_must_be_clearly_better_to_replace_the_first(done, tmp_path):
    first, other = (
        shutil.copytree(done / f"exp/mehmm_{name}/decode_dev", tmp_path / name)
        for name in ("lattice", "wide")
    )
    said = (done / "data/dev/text").read_text()
    (other / "hyp.txt").write_text(said)
    for errors, winner in ((2, "lattice"), (12, "wide")):
        (first / "hyp.txt").write_text(said.replace("\n", " AH\n", errors))
        cli("choose-mehmm", tmp_path / "chosen", first, other)
        assert fingerprint(tmp_path / "chosen/model.npz") == fingerprint(
            done / f"exp/mehmm_{winner}/model.npz"
        )


def test_overlap_is_adapted_on_its_own_states(done):
    plain, adapted = (Model.load(done / "exp" / name) for name in ("overlap", "overlap_sat"))
    assert all(map(np.array_equal, plain.hmms.tree, adapted.hmms.tree))
    assert adapted.unadapted_gmm is not None
    assert adapted.pipeline.projection is not None


def test_overlap_votes_with_triphones(done, tmp_path):
    voters = [done / f"exp/{name}/decode_test" for name in ("overlap", "tri1")]
    cli("combine", done / "data/test", done / "exp/tri1/graph", tmp_path, *voters)
    first, second, voted = (table(folder / "hyp.txt") for folder in (*voters, tmp_path))
    agreed = [key for key in first if first[key] == second[key]]
    assert len(agreed) > 10
    assert [voted[key] for key in agreed] == [first[key] for key in agreed]


def test_segmentations_agree_as_ark_and_textgrid(done):
    folder = done / "exp/ktss_cm/decode_test"
    names, frames = (
        list(table(folder / "manner.txt")),
        load(read_scp(folder / "manner.scp")["31-1-0003"]),
    )
    grid = textgrid.openTextgrid(folder / "textgrid/31-1-0003.TextGrid", includeEmptyIntervals=True)
    intervals = grid.getTier("manner").entries
    centres = (0.0125 + frame / 100 for frame in range(len(frames)))
    spelled = [one.label for time in centres for one in intervals if one.start < time < one.end]
    assert intervals[-1].end == float(*table(done / "data/test/utt2dur")["31-1-0003"])
    assert spelled == [names[index] for index in frames]
    assert (spelled[0], len(grid.tierNames)) == ("silence", 5)


def test_the_automata_export(done, tmp_path):
    cli("export-ktss", done / "exp/ktss_dm", tmp_path)
    assert len(list(tmp_path.glob("*.fst.txt"))) == 5 + 2 + 5 + 5 + 9 + 9
    labels = {
        line.split()[2] for line in (tmp_path / "manner.fst.txt").open() if len(line.split()) == 5
    }
    assert labels == set(table(tmp_path / "manner.syms"))


def test_the_corpus_own_labels_serve_and_are_named_and_folded(done, tmp_path):
    labels = ["h#", "tcl", "t", "q", "ao", "el", "pau"]
    lines = [
        f"{k} 1 {i / 10} 0.1 {p}\n"
        for k in table(done / "data/dev/text")
        for i, p in enumerate(labels)
    ]
    (ctm := tmp_path / "ctm").write_text("".join(lines))
    cli("decode-ktss", "--labels", ctm, done / "exp/ktss_cm", done / "data/dev", tmp_path / "k")
    assert result(tmp_path / "k")["settings"]["reference"] == "the corpus's own labels"
    assert sum(result(tmp_path / "k")["details"]["phonemes"]) == 20 * 69  # centred within 0.7 s
    cli("prepare-phone-data", "--folding", "timit", done / "data/dev", ctm, "data", cwd=tmp_path)
    assert table(tmp_path / "data/text")["21-1-0000"] == ["sil", "cl", "t", "ao", "el", "sil"]
    cli("prepare-phone-lang", "data", "lang", cwd=tmp_path)
    cli("train-mono", "--mixtures", 1, "--num-iters", 2, "data", "lang", "m", cwd=tmp_path)
    cli("mkgraph", "lang", "m", "m/graph", cwd=tmp_path)
    cli("decode", "m/graph", "data", "m/decode", cwd=tmp_path)
    scored = table(tmp_path / "m/decode/scoring_kaldi/test_filt.txt")["21-1-0000"]
    assert scored == ["sil", "sil", "t", "aa", "l", "sil"]
    assert {p for own in table(tmp_path / "m/decode/hyp.txt").values() for p in own} == set(scored)


def test_stage_12_is_skipped_if_no_dev_utterance_has_only_known_words(recipe, tmp_path):
    folder = shutil.copytree(recipe, tmp_path / "copy")
    text = folder / "data/dev/text"
    text.write_text(text.read_text().replace("\n", " UNHEARD\n"))
    finished = call(folder / "run.sh", "--stage", 12, "--stop-stage", 12, *SMALL_SIZES)
    assert finished.returncode == 0, finished.stderr
    assert "Skipped: every utterance of data/dev has a word outside" in finished.stderr
    assert not (folder / "exp/phone").exists()


def test_overlap_keeps_to_its_sizes_and_recognises_words_that_it_never_met(done, tmp_path):
    sizes = {
        name: Model.load(done / "exp" / name).sizes()
        for name in ("tri1", "overlap", "overlap_paper")
    }
    assert sizes["overlap"]["gaussians"] <= sizes["tri1"]["gaussians"]
    assert sizes["overlap_paper"]["mixtures"] == 5
    dictionary = shutil.copytree(done / "data/local/dict", tmp_path / "dict")
    lexicon = (dictionary / "lexicon.txt").read_text().replace("MOOSE ", "MOUSSE ")
    (dictionary / "lexicon.txt").write_text(lexicon + "STEAM S T IY M\nLOOM L UW M\n")
    cli("prepare-lang", "dict", "<UNK>", "tmp", "lang", cwd=tmp_path)
    cli("prepare-overlap-lang", "dict", "lang", "bundles", cwd=tmp_path)
    cli("make-word-loop", "bundles", "loop", cwd=tmp_path)
    assert (
        "bundles are new"
        in cli("extend-overlap", "loop", done / "exp/overlap", "m", cwd=tmp_path).stderr
    )
    cli("mkgraph", "loop", "m", "m/graph", cwd=tmp_path)
    cli("decode", "--beam", 25, "m/graph", done / "data/test", "m/decode", cwd=tmp_path)
    said, heard = (done / "data/test/text").read_text(), (tmp_path / "m/decode/hyp.txt").read_text()
    assert abs(said.count("MOOSE") - heard.count("MOUSSE")) <= 1 < said.count("MOOSE")


def test_the_me_hmm_learns_from_speakers_that_its_extractor_never_met(done):
    held_out = GpExtractor.load(done / "exp/gp").held_out
    assert (
        f"from {len(held_out)} utterances" in (done / "exp/mehmm_paper/log/train.log").read_text()
    )
    growth = np.mean(
        json.loads((done / "exp/mehmm_paper/evidence.json").read_text())["log_likelihoods"], 1
    )
    assert len(growth) == 8
    assert growth[0] < growth[1] < growth[-1]
    streams = load(read_scp(done / "exp/gp/decode_test/streams.scp")["31-1-0000"])
    assert (streams.shape[1], set(streams.ravel())) == (11, {0, 1})


def test_with_weight_zero_the_baseline_comes_back(done, tmp_path):
    decoded = done / "exp/tri1/decode_test"
    chosen = result(decoded)["settings"]
    for weight in (0, 1e-9):
        weights = ["--weight", weight, "--acwt", 1 / chosen["lmwt"], "--wip", chosen["wip"]]
        cli(
            "rescore", *weights, done / "exp/mehmm", done / "data/test", decoded / "nbest", tmp_path
        )
        assert table(tmp_path / "hyp.txt") == table(decoded / "hyp.txt")
    inputs = [done / "exp/mehmm_lattice", done / "data/test", decoded, tmp_path / "lattices"]
    cli("rescore", *weights, "--words", done / "exp/tri1/graph/words.txt", *inputs)
    assert table(tmp_path / "lattices/hyp.txt") == table(decoded / "hyp.txt")
    assert "--words" in refusal("rescore", *weights, *inputs)


@pytest.mark.parametrize(
    ("form", "variant"), [("ids", "lattice"), ("mlf", "soft"), ("timed mlf", "lattice")]
)
def test_another_recognisers_lists_are_put_right_from_audio_alone(done, tmp_path, form, variant):
    model = shutil.copytree(done / f"exp/mehmm_{variant}", tmp_path / "model")
    (data := tmp_path / "data").mkdir()
    for name in ("wav.scp", "utt2spk"):
        shutil.copy(done / "data/test" / name, data)
    said, ids = table(done / "data/test/text"), table(model / "lang/words.txt")
    lists = {
        key: [["TOOL" if words[0] == "SEAT" else "SEAT", *words[1:]], words]
        for key, words in said.items()
    }
    lists["31-1-0000"], options = [said["31-1-0000"]], []
    if form == "ids":
        lists["31-1-0001"].insert(0, ["SEAT"] * 99)  # too long for the audio
        rows = [(f"{k}-{n}", one) for k, own in lists.items() for n, one in enumerate(own, 1)]
        (tmp_path / "n.words").write_text(
            "".join(f"{k} {' '.join(ids[w][0] for w in s)}\n" for k, s in rows)
        )
        (tmp_path / "n.lm_cost").write_text("".join(f"{key} 5\n" for key, _ in rows))
        assert "--words" in refusal(
            "rescore", "--weight", 1, model, data, "n.words", "out", cwd=tmp_path
        )
        options = ["--words", model / "lang/words.txt"]
    else:
        cli(
            "get-train-ctm",
            done / "data/test",
            done / "data/lang_prons",
            done / "exp/tri3/ali_test",
        )
        times, lines = read_ctm(done / "exp/tri3/ali_test/ctm"), ["#!MLF!#"]
        for key, own in lists.items():
            spans = [
                f"{1e7 * w.start:.0f} {1e7 * (w.end):.0f} " * (form != "mlf") for w in times[key]
            ]
            entries = ["\n".join(map(str.__add__, spans, map(str.lower, one))) for one in own]
            lines += [f'"*/{key}.rec"', "\n///\n".join(entries), "."]
        (tmp_path / "n.words").write_text("\n".join(lines))
    cli("rescore", "--weight", 1, *options, model, data, "n.words", "out.txt", cwd=tmp_path)
    assert table(tmp_path / "out.txt") == said
    assert sorted(path.name for path in data.iterdir()) == ["utt2spk", "wav.scp"]


def test_rescoring_into_a_file_gives_the_rate_and_names_no_scratch_folder(done, tmp_path):
    inputs = (done / name for name in ("exp/mehmm", "data/test", "exp/tri1/decode_test"))
    words = done / "exp/tri1/graph/words.txt"
    said = cli("rescore", "--words", words, *inputs, tmp_path / "out.txt").stderr
    assert "%WER" in said
    assert ".scratch" not in said


def test_the_network_hears_the_elements_of_the_phones_before_and_after(done, tmp_path):
    extractor, data = GpExtractor.load(done / "exp/gp_nn"), DataDir(done / "data/test")
    labels, items = read_phone_labels(done / "exp/tri3/ali_test", data)
    heard, said = [], []
    for item, streams in extractor.streams(items, neighbours=True):
        segments = labels.segments(item)
        names = ["sil", *(labels.symbols[index] for index in segments.phones), "sil"]
        states = extractor.table.states_of(names, done)
        heard.append(streams > 0.5)
        said.append(np.hstack([states[1:-1], states[:-2], states[2:]]).repeat(segments.lengths, 0))
    heard, said = (np.split(np.concatenate(one), 3, axis=1) for one in (heard, said))
    agreement = np.array([[(one == other).mean() for other in said] for one in heard])
    assert agreement.argmax(axis=1).tolist() == [0, 1, 2]
    inputs = [done / name for name in ("data/train", "exp/tri3", "data/lang", "exp/tri1", "exp/gp")]
    assert "train_gp_tdnn.sh" in refusal("train-mehmm", "--neighbours", "true", *inputs, tmp_path)


def test_rescoring_refuses_a_mistake(done, tmp_path):
    lists = [done / "data/test", done / "exp/tri1/decode_test/nbest", tmp_path / "out"]
    soft, other = done / "exp/mehmm_soft", done / "exp/mehmm_paper/decode_dev"
    assert "has no weights" in refusal("rescore", soft, *lists)
    assert "own output" in refusal("rescore", soft, *lists[:2], lists[1].parent)
    assert "another model" in refusal("rescore", "--tuned-on", other, soft, *lists)
    assert "lacks" in refusal("rescore", done / "exp/mehmm", done / "data/dev", *lists[1:])
    assert "not a dev set's" in refusal("choose-mehmm", tmp_path, other.with_name("decode_test"))
    (tmp_path / "tags").write_text("".join(f"{key} NN\n" for key in table(done / "data/test/text")))
    assert "tags:1: give 5 tags" in refusal(
        "rescore", "--tags", tmp_path / "tags", done / "exp/mehmm", *lists
    )


def test_fold_models_decode_only_speakers_that_they_never_met(done):
    for fold in "12":
        places = (f"exp/phone_folds/{fold}", f"exp/phone_folds/lists_phone/{fold}")
        seen, decoded = (set(table(done / place / "train_phones_all/spk2utt")) for place in places)
        assert (len(seen), len(decoded), seen & decoded) == (2, 2, set())


def test_a_large_corpus_gives_the_tagger_a_sample_of_every_speaker(done, tmp_path):
    data = DataDir(done / "data/train_phones_all")
    limit = ["--max-frames", sum(data.num_frames.values()) // 2 + 1]
    cli(
        "decode-folds",
        *limit,
        data.path,
        done / "exp/phone_folds",
        done / "exp/phone/decode_dev",
        tmp_path,
    )
    every, sampled = (
        table(done / "exp/phone_folds/lists_phone/ref.txt"),
        table(tmp_path / "ref.txt"),
    )
    assert sampled.items() < every.items()
    assert len(sampled) == pytest.approx(len(every) / 2, abs=1)
    assert {data.speaker_of[key] for key in sampled} == set(data.speaker_of.values())


def test_paths_are_drawn_by_their_posteriors(done):
    lattices = (one for _, one in read_lattices(done / "exp/phone/decode_test/lat.1.gz"))
    lattice = max(lattices, key=lambda one: len(one.source))
    costs = arc_costs(lattice, 0.25) / 3
    drawn = np.concatenate(sample_paths(lattice, costs, 4000, np.random.default_rng(0)))
    expected = arc_posteriors(lattice, costs)[0]
    assert ((expected > 0.1) & (expected < 0.9)).any()
    np.testing.assert_allclose(np.bincount(drawn, minlength=len(costs)) / 4000, expected, atol=0.03)
