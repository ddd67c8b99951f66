"""The batch driver: going on after a kill, faults that cost only themselves, and other systems."""

import os
import pickle
import subprocess
import sys
import threading
import time

import av
import numpy as np
import psutil
import pytest
import soundfile
import toy_model
from support import call, cli, one_line_error, refusal, tsv
from synthetic_speech import RATE, speak
from toy_model import save_clip

import phonrec
from phonrec.audio.clips import Clip
from phonrec.commands.batch import Batch
from phonrec.commands.options import BatchOptions
from phonrec.commands.saved_results import SavedResults
from phonrec.commands.task import ClipResult, Task
from phonrec.jobs import progress
from phonrec.jobs.workers import worker_context

pytestmark = pytest.mark.xdist_group("builtin")
ALIGN = [sys.executable, "-m", "phonrec", "align", "--nj", "1", "toy", "in", "out"]
SPEECH = speak(["MOOSE", "SEAT"], 1, np.random.default_rng(0))
# As sitecustomize, it holds in spawned workers too.
WITHOUT_POSIX = """
import os, signal, sys
sys.modules.update(fcntl=None, resource=None)
del os.fork, os.getuid, os.sched_getaffinity, os.register_at_fork, signal.SIGPIPE
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """The environment in which the current folder's `toy` is a model."""
    monkeypatch.chdir(tmp_path)
    return toy_model.install(tmp_path)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start_until_it_waits(folder, environment):
    """One speaker has the clips a to d, and the model waits at c."""
    for name, text in zip("abcd", ["one", "two", "wait", "four"], strict=True):
        save_clip(folder / f"in/ann/{name}.wav", text)
    (folder / "gate").touch()
    process = subprocess.Popen(ALIGN, env=environment, stderr=subprocess.DEVNULL)
    try:
        wait_for((folder / "out/textgrid/b.TextGrid").exists)
    except BaseException:
        process.kill()
        raise
    return process


def killed_midway(folder, environment):
    with start_until_it_waits(folder, environment) as process:
        process.kill()
    wait_for(lambda: not workers_in(folder))
    (folder / "gate").unlink()


def workers_in(folder):
    others = (p for p in psutil.process_iter(["cwd", "cmdline"]) if p.pid != os.getpid())
    return [p for p in others if p.info["cwd"] == str(folder)]


@pytest.mark.parametrize("site", ["", WITHOUT_POSIX], ids=["here", "without-posix"])
def test_after_a_kill_only_what_is_left_is_done(toy, tmp_path, site):
    (tmp_path / "site/sitecustomize.py").write_text(site)
    killed_midway(tmp_path, toy)
    finished = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/textgrid/*")}
    done = call(*ALIGN, env=toy)
    assert (done.returncode, "2 of 4 are done" in done.stderr) == (0, True), done.stderr
    assert (tmp_path / "done").read_text().split() == [*"abcd"]
    assert {path: path.stat().st_mtime_ns for path in finished} == finished
    words = [row["word"] for row in tsv(tmp_path / "out/words.tsv")]
    assert words == ["one", "two", "wait", "four"]
    assert not list(tmp_path.glob("out/.scratch*"))


def test_saved_results_are_not_used_once_their_input_has_changed(toy, tmp_path):
    killed_midway(tmp_path, toy)
    save_clip(tmp_path / "in/ann/a.wav", "one", seconds=2)
    cli(*ALIGN[3:], env=toy)
    assert tsv(tmp_path / "out/words.tsv")[0]["end"] == "2.0"


def test_a_saved_result_that_is_damaged_or_names_other_code_is_done_again(tmp_path):
    fingerprints = {"a": "1", "b": "2", "c": "3"}
    result = ClipResult(phonrec.Transcript((phonrec.Interval("word", 0, 1),), 1), 1)
    SavedResults(tmp_path, fingerprints)["a"] = result
    (tmp_path / "2.result").write_bytes((tmp_path / "1.result").read_bytes()[:-9])
    (tmp_path / "3.result").write_bytes(pickle.dumps(ClipResult(os.getcwd, 1)))
    assert dict(SavedResults(tmp_path, fingerprints)) == {"a": result}


def test_a_second_run_waits_for_the_first(toy, tmp_path):
    save_clip(tmp_path / "other/z.wav", "last")
    with start_until_it_waits(tmp_path, toy) as first:
        line = [*ALIGN[:-2], "other", "out"]
        with subprocess.Popen(line, env=toy, stderr=subprocess.PIPE, text=True) as second:
            said = second.stderr.readline()
            (tmp_path / "gate").unlink()
            second.communicate()
    assert "waiting" in said
    assert (first.returncode, second.returncode) == (0, 0)
    assert [path.stem for path in tmp_path.glob("out/textgrid/*")] == ["z"]
    assert len(list(tmp_path.glob("out/backup/*/textgrid/*"))) == 4


def test_a_clip_on_which_the_model_fails_in_any_way_costs_only_itself(toy, tmp_path):
    for name, text, seconds in [
        ("a", "one", 1),
        ("b", "die", 1),
        ("c", "huge", 2),
        ("d", "four", 3),
        ("e", "bug", 1),
    ]:
        save_clip(tmp_path / f"in/ann/{name}.wav", text, seconds)
    done = call(*ALIGN, env=toy)
    assert "left out b, c, e" in one_line_error(done)
    assert "b.wav: its worker died" in done.stderr and "c.wav: memory ran out" in done.stderr
    verdicts = [row["verdict"] for row in tsv(tmp_path / "out/fit.tsv")]
    assert verdicts == ["ok", "failed", "failed", "ok", "failed"]


def write_data_dir(folder, **tables):
    folder.mkdir()
    for name, text in tables.items():
        (folder / name.replace("_", ".")).write_text(text)


@pytest.mark.parametrize("table", ["wav_scp", "feats_scp"])
@pytest.mark.parametrize(
    "line",
    [
        "align builtin data out",
        "assess builtin data out",
        "detect --csv out builtin data",
        "transcribe --words data/text --textgrid out builtin data",
    ],
)
def test_a_command_in_a_data_dir_is_not_run_unasked(tmp_path, table, line):
    write_data_dir(tmp_path / "data", utt2spk="u u", text="u moose", **{table: "u touch ran |"})
    assert "--run-commands true" in refusal(*line.split(), cwd=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["data"]


def test_a_recording_of_two_speakers_is_decoded_once(tmp_path):
    soundfile.write(tmp_path / "talk.wav", np.tile(SPEECH, 2), RATE)
    middle = len(SPEECH) / RATE
    write_data_dir(
        tmp_path / "data",
        wav_scp="talk echo read >>reads; cat talk.wav |",
        segments=f"a talk 0 {middle}\nb talk {middle} -1",
        utt2spk="a ann\nb bo",
        text="a moose seat\nb moose seat",
    )
    cli("align", "--run-commands", "true", "--plot", "out", "builtin", "data", "out", cwd=tmp_path)
    assert (tmp_path / "reads").read_text() == "read\n"
    assert {"a.png", "b.png", "talk.TextGrid"} <= {path.name for path in tmp_path.rglob("*")}


def test_an_absurd_sample_leaves_its_speakers_other_clips_as_they_were(tmp_path):
    (tmp_path / "in/ann").mkdir(parents=True)
    soundfile.write(tmp_path / "in/ann/a.wav", SPEECH, RATE)
    expected = cli("detect", "--same-speaker", "true", "builtin", "in", cwd=tmp_path).stdout
    soundfile.write(tmp_path / "in/ann/spike.wav", np.append(SPEECH, 1e20), RATE, "FLOAT")
    line = sys.executable, "-m", "phonrec", "detect", "--same-speaker", "true", "builtin", "in"
    done = call(*line, cwd=tmp_path)
    assert "spike.wav" in one_line_error(done)
    assert (done.stdout, len(done.stderr.splitlines())) == (expected, 1)


def test_a_video_with_subtitles_among_wavs_is_aligned(tmp_path):
    for number in range(3):
        save_clip(tmp_path / f"in/{number}.wav", "moose")
    with av.open(str(tmp_path / "in/film.mkv"), "w") as container:
        track = container.add_stream("flac", rate=RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.float32([SPEECH]), "flt", "mono")
        frame.sample_rate, frame.pts = RATE, 0
        container.mux([*track.encode(frame), *track.encode()])
    (tmp_path / "in/film.srt").write_text("1\n00:00:00,000 --> 00:00:59,000\nmoose seat\n")
    assert "4 of 4" in cli("align", "builtin", "in", "out", cwd=tmp_path, timeout=300).stderr


def test_workers_are_not_forked_beside_a_thread():
    thread = threading.Thread(target=(event := threading.Event()).wait)
    thread.start()
    try:
        assert worker_context().get_start_method() == "spawn"
    finally:
        event.set()


def test_one_long_recording_reports_its_progress_on_the_way(monkeypatch):
    reports, times = [], round(70 * RATE / len(SPEECH))
    monkeypatch.setattr(progress, "_listener", reports.append)
    features = phonrec.detect("builtin", (np.tile(SPEECH, times), RATE))
    assert len(reports) > 2
    assert sum(reports) == pytest.approx(features.duration, abs=0.1)


def test_the_commands_and_the_api_give_the_same_without_fcntl_resource_or_fork(toy, tmp_path):
    (tmp_path / "site/sitecustomize.py").write_text(WITHOUT_POSIX)
    for name in "ab":
        save_clip(tmp_path / f"in/{name}.wav", "moose seat")
        soundfile.write(tmp_path / f"in/{name}.wav", SPEECH, RATE)
    for line, result in [
        ("align builtin in OUT", "phones.tsv"),
        ("assess builtin in OUT", "utterances.tsv"),
        ("detect --csv OUT builtin in", "b.csv"),
        ("transcribe --words in/a.txt --textgrid OUT builtin in", "b.TextGrid"),
    ]:
        here, there = (tmp_path / f"{line.split()[0]}_{place}" for place in ("here", "there"))
        cli(*line.replace("OUT", here.name).split())
        assert "Warning" not in cli(*line.replace("OUT", there.name).split(), env=toy).stderr
        assert (there / result).read_text() == (here / result).read_text()
    script = (
        "import phonrec; print(phonrec.align('builtin', 'in/a.wav', 'moose seat').to_textgrid())"
    )
    expected = (tmp_path / "align_here/textgrid/a.TextGrid").read_text()
    assert call(sys.executable, "-c", script, env=toy).stdout == f"{expected}\n"


def test_a_large_model_has_one_worker_whose_pieces_outlive_it(tmp_path):
    clips = [Clip.of_file(tmp_path / f"{name}.wav") for name in "abc"]
    for clip in clips:
        save_clip(clip.source, "")
    ability, results = toy_model.LargeAbility(), SavedResults(tmp_path, {k: k for k in "abc"})
    workers = set()
    for _ in range(2):
        list(Batch(Task(ability, ability.work), clips, BatchOptions(nj=3)).run("working", results))
        workers.update(results.pop(key).value for key in "abc")
    assert len(workers) == 1
