"""Conf files, and a queue's faults, against a stand-in for Slurm."""

import json
import os
import shlex
import shutil
import signal
from contextlib import ExitStack
from pathlib import Path

import pytest
import stand_in_slurm
from hypothesis import given
from hypothesis import strategies as st
from launching import QUEUE_PL, SLURM_PL, eventually, started, step_running
from support import call, cli, one_line_error

from phonrec._errors import UserError
from phonrec.cluster.queue_conf import QueueConf
from phonrec.cluster.schedulers import GridEngine, QueueEntry, Slurm

CONF = """\
# A site's own
command qsub -v PATH -l arch=*64*   # for all jobs
option mem=* -l mem_free=$0,ram_free=$0
option mem=0          # nothing

option num_threads=* -pe smp $((2*$0))
option gpu=0 -q all.q
option gpu=* -l gpu=$0 -q '*.q'
option old_nodes=false -l 'hostname=!a*&!b*'
option note=*
option host=* -l 'h=$0' -N $0
default gpu=0
"""
BASE = ["qsub", "-v", "PATH", "-l", "arch=*64*"]


@pytest.fixture
def conf(tmp_path):
    (tmp_path / "queue.conf").write_text(CONF)
    return QueueConf(tmp_path / "queue.conf")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mem": "4G"}, ["-l", "mem_free=4G,ram_free=4G"]),
        ({"mem": "0", "note": "x"}, []),
        ({"gpu": "0", "num_threads": "3"}, ["-q", "all.q", "-pe", "smp", "6"]),
        ({"gpu": "2"}, ["-l", "gpu=2", "-q", "*.q"]),
        ({"old_nodes": "false"}, ["-l", "hostname=!a*&!b*"]),
    ],
)
def test_a_conf_file_means_what_it_does_to_kaldi(conf, options, words):
    assert conf.command(options) == BASE + words


@given(st.text("a0 é'\"\\$`()*|;&#\n", min_size=1))
def test_an_options_value_stays_text(conf, value):
    assert conf.command({"host": value}) == [*BASE, "-l", f"h={value}", "-N", value]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_conf_file_may_be_saved_in_any_way(conf, encoding):
    text = CONF.replace("\n", "\r\n").replace("option ", "Option\t")
    conf.path.write_bytes(text.encode(encoding))
    assert QueueConf(conf.path).command({"gpu": "1"}) == conf.command({"gpu": "1"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("command qsub\nmem 4G", "queue.conf:2: write 'command"),
        ("option mem=* -l $0", "no 'command' line"),
        ("command qsub\noption mem=* -l '$0", "queue.conf:2: bash cannot read"),
        ("command qsub\noption mem=0", "does not describe --mem 1G; add a line 'option mem="),
    ],
)
def test_a_bad_conf_file_is_refused(conf, text, message):
    conf.path.write_text(text)
    with pytest.raises(UserError, match=message):
        QueueConf(conf.path).command({"mem": "1G"})


@pytest.mark.parametrize(
    ("scheduler", "answer", "job_id"),
    [
        (Slurm(), "A site's banner\nSubmitted batch job 12\n", "12"),
        (Slurm(), "Submitted batch job 12 on cluster east\n", "12;east"),
        (Slurm(), "12;east\n", "12;east"),
        (Slurm(), "slurm 22.05.8\n", None),
        (GridEngine(), 'Your job 12 ("x") has been submitted\n', "12"),
        (GridEngine(), 'Your job-array 12.1-4:1 ("x") has been submitted\n', "12"),
        (GridEngine(), "12.1-4:1\n", "12"),
    ],
)
def test_the_job_id_is_found_in_every_form_of_answer(scheduler, answer, job_id):
    assert scheduler.job_id(answer) == job_id


class StandIn:
    def __init__(self, state):
        self.state = state
        stand_in_slurm.install(state)

    def order(self, fault, times=1):
        (self.state / fault).write_text("x" * times)

    def calls(self, tool):
        path = self.state / f"{tool}.calls"
        return list(map(json.loads, path.read_text().splitlines())) if path.exists() else []

    def queued(self):
        return sorted(path.name for path in (self.state / "queue").iterdir())


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path / 'slurm'}:{os.environ['PATH']}")
    monkeypatch.setenv("PHONREC_FILE_WAIT", "20")
    return StandIn(tmp_path / "slurm")


def recorded_ids():
    return sorted(path.read_text().strip() for path in Path().glob("q/*/slurm.id"))


@pytest.mark.parametrize(("launcher", "program"), [(QUEUE_PL, "qsub"), (SLURM_PL, "sbatch")])
def test_a_missing_scheduler_is_named_at_once(tmp_path, launcher, program):
    (tmp_path / "bin").mkdir()
    for tool in ("bash", "dirname", "phonrec"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    env = os.environ | {"PATH": str(tmp_path / "bin")}
    done = call(launcher, "--mem", "4G", "log/x.log", "true", cwd=tmp_path, env=env)
    assert f"{program} is not on PATH" in one_line_error(done)
    assert list(tmp_path.iterdir()) == [tmp_path / "bin"]


def test_a_recipe_stops_where_its_jobs_are_refused(slurm, corpus):
    (slurm.state / "sbatch").write_text("#!/bin/sh\necho 'Invalid account' >&2\nexit 1\n")
    cli("new", "librispeech", "r")
    Path("r/cmd.sh").write_text("train_cmd=slurm.pl decode_cmd=slurm.pl\n")
    done = call("r/run.sh", "--corpus", corpus)
    assert done.returncode == 1
    *_, cause, last = done.stderr.splitlines()
    assert "sbatch did not take the job (Invalid account)" in cause
    assert last.startswith("steps/make_mfcc.sh: error: slurm.pl could not run the tasks")


def test_no_site_is_assumed(slurm):
    assert call(SLURM_PL, "--gpu", "0", "x.log", "true").returncode == 0
    names = {word.partition("=")[0] for word in slurm.calls("sbatch")[0][:-1]}
    assert names == {"--nodes", "--ntasks", "--job-name", "--output", "--open-mode"}


def test_a_new_recipes_conf_file_sets_the_site_and_cmd_sh_wins(slurm):
    cli("new", "demo", "r")
    assert not any(path.is_symlink() for path in Path("r/conf").iterdir())
    with Path("r/conf/slurm.conf").open("a") as conf:
        conf.write("default partition=long\ndefault account=speech\ndefault constraint=a|b\n")
    line = "--partition short --gpu 2 -V -pe smp 4 JOB=2:3 --max-jobs-run 1 JOB.log true"
    assert call(SLURM_PL, *line.split(), cwd="r").returncode == 0
    wanted = "--partition=short --account=speech --constraint=a|b --gres=gpu:2 --export=ALL"
    (given,) = slurm.calls("sbatch")
    assert {*wanted.split(), "--cpus-per-task=4", "--array=2-3%1"} <= set(given)
    assert not {"--partition=long", "-pe", "-V"} & set(given)


def test_a_task_finds_phonrec_and_sources_path_sh(slurm):
    Path("path.sh").write_text("export SEEN=yes\n")
    assert call(SLURM_PL, "x.log", "phonrec", "--version", "&&", "echo", "$SEEN").returncode == 0
    assert "\nyes\n" in Path("x.log").read_text()
    Path("path.sh").write_text('[ -z "$SLURM_ARRAY_TASK_ID" ]\n')
    assert "./path.sh failed" in call(SLURM_PL, "JOB=1", "x.log", "true").stderr


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("echo last words; exit 3", "task 2 ended with status 3"),
        ("echo last words; false | cat", "task 2 ended with status 1"),
        ("echo last words; kill -KILL 0", "task 2 died without finishing its log"),
    ],
)
def test_one_failed_task_of_three_fails_the_job(slurm, monkeypatch, fault, said):
    monkeypatch.setenv("PHONREC_FILE_WAIT", "0.2")
    job = ["JOB=1:3", "log/x.JOB.log", "[", "JOB", "!=", "2", "]", "||", "eval", fault]
    assert call(SLURM_PL, *job[:2], "true").returncode == 0  # its logs must not count
    done = call(SLURM_PL, *job)
    assert one_line_error(done).endswith("1 / 3 failed, log is in log/x.*.log")
    assert f"{said}; log/x.2.log ends:" in done.stderr
    assert "\n    last words\n" in done.stderr
    assert sorted(path.name for path in Path("q").iterdir()) == ["x.log", "x.sh"]


def test_a_job_that_never_ran_fails_despite_an_old_log(slurm, monkeypatch):
    monkeypatch.setenv("PHONREC_FILE_WAIT", "0.2")
    assert call(SLURM_PL, "x.log", "true").returncode == 0
    slurm.order("hold")
    with started(SLURM_PL, "x.log", "true") as launcher:
        eventually(lambda: recorded_ids() == ["2"])
        call("scancel", "2")
        assert launcher.wait(30) == 1
        assert launcher.stderr.readline() == "the job left no log in x.log\n"


def test_files_that_appear_after_the_job_has_gone_are_waited_for(slurm):
    slurm.order("late")
    assert call(SLURM_PL, "x.log", "true").returncode == 0
    assert slurm.calls("squeue")


def test_a_late_log_is_waited_for(slurm):
    hide = "mv x.log held; (sleep 0.5; mv held x.log) &"
    assert call(SLURM_PL, "x.log", "eval", hide).returncode == 0
    assert Path("x.log").read_text().endswith("with status 0\n")


def test_a_queue_that_does_not_answer_is_no_failure(slurm, monkeypatch):
    monkeypatch.setenv("PHONREC_FILE_WAIT", "0")
    slurm.order("squeue.down", 99)
    until_asked_twice = 'until [ "$(cat slurm/squeue.calls | wc -l)" -ge 2 ]; do sleep 0.2; done'
    done = call(SLURM_PL, "x.log", "eval", until_asked_twice)
    assert (done.returncode, done.stderr) == (0, "warning: squeue does not answer; still waiting\n")


@pytest.mark.parametrize(("fault", "tries"), [("sbatch.down", 2), ("lost_answer", 1)])
def test_a_busy_controller_gets_the_job_once(slurm, fault, tries):
    slurm.order(fault)
    slurm.order("hold")
    with started(SLURM_PL, "x.log", "true"):
        eventually(lambda: recorded_ids() == [str(tries)])
        assert slurm.queued() == [str(tries)]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_cancels_what_was_queued(slurm, number):
    slurm.order("hold")
    with started("env", "--default-signal", SLURM_PL, "JOB=1:2", "JOB.log", "true") as launcher:
        eventually(slurm.queued)
        launcher.send_signal(number)
        assert launcher.wait(30) in (-number, 128 + number)
        assert launcher.stderr.read() == "cancelled job 1\n"
    assert not slurm.queued()


def test_nohup_keeps_the_job_and_a_failed_cancellation_is_repeated(slurm):
    slurm.order("hold")
    slurm.order("scancel.down")
    with started("nohup", SLURM_PL, "x.log", "true") as launcher:
        eventually(lambda: recorded_ids() == ["1"])
        launcher.send_signal(signal.SIGHUP)
        launcher.terminate()
        assert launcher.wait(30) == -signal.SIGTERM
    assert not slurm.queued()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_signal_to_the_step_alone_cancels_too(slurm, number):
    slurm.order("hold")
    command = step_running(shlex.quote(str(SLURM_PL)), "true")
    with started("env", "--default-signal", *command) as step:
        eventually(slurm.queued)
        step.send_signal(number)
        assert step.wait(30) == -number
        assert number == signal.SIGKILL or not slurm.queued()
        eventually(lambda: not slurm.queued())


def test_only_a_dead_launchers_own_jobs_are_cancelled_as_leftovers(slurm):
    slurm.order("hold")
    with ExitStack() as stack:
        launchers = []
        for number in "123":
            launchers.append(stack.enter_context(started(SLURM_PL, f"log/{number}.log", "true")))
            eventually(lambda number=number: number in recorded_ids())
        for launcher in launchers[:2]:
            launcher.kill()
            launcher.wait()
        (slurm.state / "queue/2").write_text("another job that was given this id")
        (slurm.state / "hold").unlink()
        assert call(SLURM_PL, "log/next.log", "true").returncode == 0
        assert slurm.calls("scancel") == [["1"]]
        assert recorded_ids() == ["3"]


def test_another_hosts_job_is_named_and_left_though_its_lock_is_free(slurm):
    slurm.order("hold")
    with started(SLURM_PL, "log/theirs.log", "true"):
        eventually(lambda: recorded_ids() == ["1"])
    next(Path().glob("q/*/host")).write_text("login2")
    (slurm.state / "hold").unlink()
    done = call(SLURM_PL, "log/ours.log", "true")
    assert done.returncode == 0
    assert "of login2 is still queued; if that run has died, run scancel 1" in done.stderr
    assert (slurm.calls("scancel"), recorded_ids()) == ([], ["1"])


NEVER = """PartitionTimeLimit PartitionNodeLimit PartitionConfig BadConstraints InvalidAccount
DependencyNeverSatisfied QOSNotAllowed QOSMaxWallDurationPerJobLimit AssocMaxCpuPerJobLimit
QOSMaxMemoryPerNode QOSMaxNodePerJobLimit QOSMinGRES MaxMemPerLimit"""
PASSING = """None Resources Priority Dependency BeginTime JobArrayTaskLimit JobHeldUser NodeDown
PartitionDown ReqNodeNotAvail AssocMaxJobsLimit AssocGrpCpuLimit QOSMaxJobsPerUserLimit
QOSMaxNodePerUserLimit MaxCpuPerAccount Constraints"""


def obstacle_of(scheduler, state, answer, monkeypatch):
    monkeypatch.setattr("phonrec.cluster.schedulers._output_of", lambda *_, **__: answer)
    return scheduler.obstacle(QueueEntry("7", "x", state, waiting=True, held=False))


def test_only_slurms_reasons_that_cannot_pass_are_obstacles(monkeypatch):
    def is_obstacle(reason, partitions):
        return bool(obstacle_of(Slurm(), f"PENDING ({reason})", partitions, monkeypatch))

    reasons = [*NEVER.split(), *PASSING.split()]
    assert [reason for reason in reasons if is_obstacle(reason, "main\n")] == NEVER.split()
    in_several = [reason for reason in reasons if is_obstacle(reason, "main,short\n")]
    assert in_several == ["InvalidAccount", "DependencyNeverSatisfied"]


@pytest.mark.parametrize(
    "answer",
    [
        "verification: found suitable queue(s)\n",
        'Job 7 (-l mem_free=1M) cannot run in queue "all.q@localhost" because job requests '
        "unknown resource (mem_free)\nverification: no suitable queues\n",
        None,
    ],
)
def test_a_job_that_grid_engine_may_yet_run_has_no_obstacle(answer, monkeypatch):
    assert obstacle_of(GridEngine(), "qw", answer, monkeypatch) is None


@pytest.mark.parametrize(
    ("resources", "is_final"), [("h_rt=9", True), ("h_rt=9,mem_free=1M", False)]
)
def test_too_few_slots_are_final_only_without_measured_resources(resources, is_final, monkeypatch):
    answer = 'Job 7 cannot run in PE "smp" because it only offers 0 slots\n'
    answer += f"verification: no suitable queues\nhard resource_list:   {resources}\n"
    assert bool(obstacle_of(GridEngine(), "qw", answer, monkeypatch)) == is_final
