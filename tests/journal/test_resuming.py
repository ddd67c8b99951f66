"""Runs that are repeated, changed, killed or started twice."""

import json
import os
import re
import resource
import shutil
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from interruptions import contents, differences, kill, run_broken, run_unbroken, start
from support import SMALL_SIZES, call, cli, one_line_error, table, tsv
from synthetic_speech import write_corpus

pytestmark = [pytest.mark.xdist_group("resuming"), pytest.mark.slow]
PHONREC = (sys.executable, "-m", "phonrec")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    home = tmp_path_factory.mktemp("resuming") / "zoë's home"
    cli("new", "librispeech", home / "recipe")
    write_corpus(home / "corpus", 6)
    options = ["--corpus", home / "corpus", *SMALL_SIZES, "--stop-stage", 4]
    command = [home / "recipe/run.sh", *options]
    seconds = run_unbroken(command)
    shutil.copytree(home, home.with_name("kept"))
    return SimpleNamespace(
        home=home, command=command, seconds=seconds, files=contents(home / "recipe")
    )


@pytest.fixture
def folder(unbroken):
    """The finished recipe, put back as it was."""
    shutil.rmtree(unbroken.home)
    shutil.copytree(unbroken.home.with_name("kept"), unbroken.home)
    return unbroken.home / "recipe"


def stamps(folder):
    logs = [*folder.glob("data/**/*.log"), *folder.glob("exp/**/*.log")]
    return {str(path.relative_to(folder)): path.stat().st_mtime_ns for path in logs}


def redone(unbroken, *options):
    """The logs of the steps that a run does again."""
    folder = unbroken.home / "recipe"
    before = stamps(folder)
    done = call(*unbroken.command, *options)
    assert done.returncode == 0, done.stderr
    assert "unfinished" not in done.stderr
    return {name for name, stamp in stamps(folder).items() if before.get(name) != stamp}


def systems(folder):
    return {row["system"] for row in tsv(folder / "exp/results.tsv")}


def recognised(folder, model):
    """The model's words, times and confidences. It must need nothing else of the recipe."""
    ctm = folder.parent / "recognised.ctm"
    recording = folder.parent / "corpus/test/31/1/31-1-0000.flac"
    assert "warning" not in cli("transcribe", "--ctm", ctm, folder / model, recording).stderr
    content = ctm.read_text()
    ctm.unlink()
    return content


def models(folder):
    return {path.parent.name: path.read_bytes() for path in folder.glob("exp/*/model.npz")}


def wait_for(path, text):
    deadline = time.monotonic() + 120
    while not (path.exists() and text in path.read_text()):
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_a_second_run_does_nothing_whatever_the_jobs_and_the_times_of_files(unbroken, folder):
    (folder.parent / "corpus/lexicon.txt").touch()
    (folder / "exp/tri1/notes.txt").write_text("mine")
    assert redone(unbroken, "--nj", 3) == set()


def test_a_changed_setting_redoes_only_what_reads_it(unbroken, folder):
    (folder / "conf/decode.conf").write_text("beam=12\n")
    steps = redone(unbroken, "--stop-stage", 3)
    assert {Path(name).parts[2] for name in steps} == {"decode_dev", "decode_test"}
    record = json.loads((folder / "exp/mono/decode_dev/decode.step.json").read_text())
    assert record["options"]["beam"] == 12


def test_a_changed_lexicon_leaves_no_stale_result_and_all_that_is_the_users(unbroken, folder):
    mine = [folder / "exp/tri1/notes.txt", folder / "exp/tri1/decode_dev/hyp.txt"]
    for path in mine:
        path.write_text("mine")
    with (folder.parent / "corpus/lexicon.txt").open("a") as stream:
        stream.write("SEAT Z IY1 T\n")
    assert not any("mfcc" in name for name in redone(unbroken, "--stop-stage", 2))
    assert systems(folder) == set()
    left = {path for path in (folder / "exp").glob("*/decode*/**/*") if path.is_file()}
    assert left == {mine[1]}
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert not list(folder.glob("exp/*_ali"))
    assert not (folder / "data/lang_prons/G.fst").exists()


def test_a_half_mounted_corpus_stops_the_run_and_costs_no_training(unbroken, folder):
    before = stamps(folder)
    recordings = {path: path.read_bytes() for path in folder.parent.glob("corpus/test/*/*/*.flac")}
    for path in list(recordings)[:4]:
        path.write_bytes(b"")
    for options in ([], ["--stage", 0, "--stop-stage", 0], ["--stage", 2, "--stop-stage", 2]):
        assert "4 of the 6 " in one_line_error(call(*unbroken.command, *options))
        assert stamps(folder) == before
        assert differences(contents(folder), unbroken.files) == []
    for path, content in recordings.items():
        path.write_bytes(content)
    assert {Path(name).parts[1] for name in redone(unbroken)} == {"mfcc"}


def test_outdated_models_work_until_replaced_and_are_taken_back_if_the_change_is_undone(
    unbroken, folder
):
    trained, words = models(folder), recognised(folder, "exp/tri1")
    speaker = folder.parent / "corpus/train/12"
    aside = speaker.rename(folder.parent / "aside")
    redone(unbroken, "--stop-stage", 0, "--accept-loss", "true")
    assert models(folder) == {name: trained[name] for name in ("mono", "tri1")}
    assert recognised(folder, "exp/tri1") == words
    assert systems(folder) == set()
    assert {path.parent.name for path in folder.glob("exp/*/OUT_OF_DATE")} == {"mono", "tri1"}
    aside.rename(speaker)
    assert not any(name.endswith("/train.log") for name in redone(unbroken))
    assert differences(contents(folder), unbroken.files) == []


def test_a_model_outlives_runs_that_stop_between_its_training_and_its_graph(unbroken, folder):
    words, graph_step = recognised(folder, "exp/mono"), folder / "utils/mkgraph.sh"
    script = graph_step.read_text()
    graph_step.write_text("#!/bin/sh\nexit 1\n")
    options = ["--stage", 3, "--stop-stage", 3, "--mono-gaussians"]
    for gaussians in (50, 60):
        assert call(*unbroken.command, *options, gaussians).returncode == 1
    graph_step.write_text(script)
    redone(unbroken, *options, 60)
    (backup,) = folder.glob("replaced_models/*/*/mono")
    assert (backup / "model.npz").read_bytes() == unbroken.files["exp/mono/model.npz"]
    assert recognised(folder, backup) == words


def test_a_system_that_the_recipe_no_longer_makes_is_kept_and_refused(unbroken, folder):
    words = recognised(folder, "exp/tri1")
    run_sh = folder / "run.sh"
    run_sh.write_text(re.sub(r"(?m)^  steps/.*exp/tri1.*", "  :", run_sh.read_text()))
    (folder / "conf/stages.txt").write_text("5 needs 4 for exp/tri1/model.npz\n")
    later = call(*unbroken.command, "--stage", 4, "--stop-stage", 5)
    assert "exp/tri1 is out of date" in one_line_error(later)
    assert systems(folder) == {"mono"}
    assert recognised(folder, "exp/tri1") == words


def test_a_later_stage_warns_of_an_edit_that_earlier_ones_have_not_seen(unbroken, folder):
    text = folder / "data/train/text"
    text.write_text(text.read_text().replace("\n", " SEAT\n", 1))
    done = call(*unbroken.command, "--stage", 14, "--stop-stage", 14)
    assert "stage 1 is unfinished or out of date" in done.stderr


def test_an_edit_in_data_stands_until_its_stage_is_redone_and_is_then_kept(unbroken, folder):
    text = folder / "data/test/text"
    edited = text.read_text().replace("\n", " SEAT\n")
    text.write_text(edited)
    assert not any("train" in name for name in redone(unbroken, "--stop-stage", 3))
    reference = folder / "exp/mono/decode_test/scoring_kaldi/test_filt.txt"
    assert table(reference) == table(text)
    assert text.read_text() == edited
    (folder / "data/test/phones.ctm").write_text("mine")
    redone(unbroken, "--stage", 0, "--stop-stage", 0)
    assert text.read_bytes() == unbroken.files["data/test/text"]
    kept = {path.name: path.read_text() for path in folder.glob("data/*/.backup/*")}
    assert kept == {"text.1": edited, "phones.ctm.1": "mine"}


def test_a_changed_recording_redoes_its_own_set(unbroken, folder):
    path = next((folder.parent / "corpus/test").rglob("*.flac"))
    samples, rate = soundfile.read(path)
    soundfile.write(path, np.roll(samples, 40), rate)
    redone(unbroken, "--stop-stage", 2)
    rows = {(row["system"], row["set"]) for row in tsv(folder / "exp/results.tsv")}
    assert rows == {("mono", "dev"), ("tri1", "dev")}


def test_stage_n_is_redone_and_later_results_stay_if_it_comes_out_the_same(unbroken, folder):
    steps = redone(unbroken, "--stage", 3, "--stop-stage", 3)
    assert {Path(name).parts[1] for name in steps} == {"mono", "mono_ali"}
    assert "exp/mono/log/train.log" in steps
    assert differences(contents(folder), unbroken.files) == []


def test_a_lost_or_damaged_output_is_made_again(unbroken, folder):
    (folder / "exp/mono/graph/HCLG.fst").write_bytes(b"")
    (folder / "exp/mono_ali/ali.1.ark").unlink()
    assert redone(unbroken) == {"exp/mono/graph/log/graph.log", "exp/mono_ali/log/align.log"}
    assert differences(contents(folder), unbroken.files) == []


def test_a_copy_of_a_recipe_never_touches_the_original(unbroken, folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    options = [*unbroken.command[1:], "--stop-stage", 2, "--dev", "test", "--test", "dev"]
    assert call(copy / "run.sh", *options).returncode == 0
    assert str(copy) in (copy / "data/train/feats.scp").read_text()
    assert systems(copy) == set()
    assert differences(contents(folder), unbroken.files) == []


def test_killed_in_every_stage_it_ends_as_an_unbroken_run_does(unbroken, folder):
    shutil.rmtree(folder)
    cli("new", "librispeech", folder)
    # The unbroken run may have compiled kernels, and a kill that late would find nothing running.
    seconds = {stage: min(taken, 3) for stage, taken in unbroken.seconds.items()}
    assert run_broken(unbroken.command, seconds, 5) == [0, 1, 2, 3, 4]
    assert differences(contents(folder), unbroken.files) == []


def test_a_second_run_waits_for_the_first(unbroken, folder):
    command = [*unbroken.command, "--stage", 2, "--stop-stage", 2]
    first = start(*command)
    assert first.stdout.readline() + first.stdout.readline() != ""
    os.killpg(first.pid, signal.SIGSTOP)
    second = start(*command)
    try:
        assert "waiting for it to end" in second.stdout.readline()
    finally:
        os.killpg(first.pid, signal.SIGCONT)
    for process in (first, second):
        said, _ = process.communicate()
        assert process.returncode == 0, said
    assert differences(contents(folder), unbroken.files) == []


@pytest.mark.parametrize(("stage", "room"), [(2, 20_000), (3, 60_000)])
def test_a_write_that_fails_is_named_and_the_next_run_recovers(unbroken, folder, stage, room):
    # A limit on the size of files fails a write as a full disk does, and needs no root.
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    failed = call(*unbroken.command, "--stage", stage, "--stop-stage", stage, preexec_fn=limit)
    message = one_line_error(failed)
    assert {2: "raw_mfcc_train", 3: "exp/mono/"}[stage] in message
    assert "make room and run again" in message
    redone(unbroken)
    assert differences(contents(folder), unbroken.files) == []


def children(process):
    return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()


@pytest.mark.parametrize("victim", ["worker", "parent"])
def test_training_recovers_from_the_death_of_one_process(folder, victim):
    command = [*PHONREC, "train-mono", "--num-iters", 40, "data/train", "data/lang", "exp/new"]
    process = start(*command, cwd=folder)
    wait_for(folder / "exp/new/log/train.log", "iteration 1")
    os.kill(process.pid if victim == "parent" else int(children(process)[0]), signal.SIGKILL)
    said, _ = process.communicate(timeout=60)  # its pipe closes only when every worker has gone
    assert ("a worker was killed; run again" in said) == (victim == "worker")
    assert not (folder / "exp/new/model.npz").exists()
    assert call(*command, cwd=folder).returncode == 0
    assert not list(folder.rglob(".scratch*"))


TRAINERS = {
    "train-mono --totgauss 60 data/train data/lang": "iteration 5",
    "train-lda-mllt --dim 20 60 150 data/train data/lang exp/tri1": "iteration 6",
    "train-sat 60 150 data/train data/lang exp/tri1": "iteration 6",
    "train-gp-tdnn --width 16 --epochs 60 data/train exp/tri1": "epoch 5",
}


def interrupt(folder, line, reached):
    process = start(*PHONREC, *line.split(), "exp/broken", cwd=folder)
    wait_for(folder / "exp/broken/log/train.log", reached)
    kill(process)


@pytest.mark.parametrize(("line", "reached"), TRAINERS.items())
def test_training_goes_on_from_its_last_iteration_to_the_same_model(folder, line, reached):
    cli(*line.split(), "exp/whole", cwd=folder)
    interrupt(folder, line, reached)
    assert "going on after iteration" in cli(*line.split(), "exp/broken", cwd=folder).stderr
    log = (folder / "exp/broken/log/train.log").read_text()
    assert "DEBUG iteration 2\n" not in log
    assert "epoch 2:" not in log
    whole, broken = (folder / f"exp/{name}/model.npz" for name in ("whole", "broken"))
    assert whole.read_bytes() == broken.read_bytes()
    record = json.loads(broken.with_name("train.step.json").read_text())
    assert (record["options"]["seed"], record["versions"]["numpy"]) == (0, np.__version__)


@pytest.mark.parametrize("change", ["option", "input", "nothing saved"])
def test_training_starts_afresh_if_its_checkpoint_is_of_no_use(folder, change):
    line, reached = next(iter(TRAINERS.items()))
    interrupt(folder, line, "log-likelihood" if change == "nothing saved" else reached)
    if change == "option":
        line = line.replace("60", "50")
    elif change == "input":
        text = folder / "data/train/text"
        text.write_text(text.read_text().replace("\n", " SEAT\n", 1))
    else:
        for state in folder.rglob("state.npz"):
            state.write_bytes(b"")
    cli(*line.split(), "exp/broken", cwd=folder)
    assert "iteration 1\n" in (folder / "exp/broken/log/train.log").read_text()
