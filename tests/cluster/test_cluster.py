"""slurm.pl and queue.pl on a private Slurm of three nodes, and a Grid Engine of one."""

import os
import re
import select
import shlex
import shutil
import signal
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest
from launching import AWKWARD, QUEUE_PL, SLURM_PL, eventually, is_running, started
from support import ROOT, SMALL_SIZES, call, cli, one_line_error, table

from phonrec.formats.store import fingerprint

pytestmark = [pytest.mark.xdist_group("cluster"), pytest.mark.slow]


class Cluster(NamedTuple):
    launcher: Path
    env: dict
    listing: str
    cancel_own_task: str
    hold_second_task: str
    release: str

    def run(self, *line, cwd):
        return call(self.launcher, *line, cwd=cwd, env=self.env, timeout=120)

    def queued(self):
        done = call(*self.listing.split(), env=self.env)
        assert done.returncode == 0, done.stderr
        return done.stdout


@contextmanager
def running(script, *programs):
    """Yields the environment in which the scheduler's commands reach the private one."""
    path = f"{os.environ['PATH']}:/usr/sbin"
    missing = [program for program in programs if not shutil.which(program, path=path)]
    if missing or os.geteuid():
        pytest.skip(f"tests/helpers/{script} needs {' '.join(missing) or 'root'}")
    with tempfile.TemporaryDirectory() as state:  # a short name, for munge's socket
        done = call(ROOT / "tests/helpers" / script, "start", state)
        assert done.returncode == 0, done.stderr
        try:
            listed = call("bash", "-c", '. "$0/env.sh"; env -0', state).stdout.split("\0")[:-1]
            quick = {"PHONREC_FILE_WAIT": "0.5", "SHARE_KERNELS": "true"}
            yield dict(entry.split("=", 1) for entry in listed) | quick
        finally:
            daemons = [int(path.read_text()) for path in Path(state).rglob("*.pid")]
            call(ROOT / "tests/helpers" / script, "stop", state)
            assert not any(map(is_running, daemons))


def running_slurm():
    return running("slurm.sh", "slurmctld", "slurmd", "sbatch", "munged")


@pytest.fixture(scope="module")
def slurm():
    with running_slurm() as env:
        cancel, hold = "scancel ${SLURM_ARRAY_JOB_ID}_PART", "scontrol hold ${SLURM_ARRAY_JOB_ID}_2"
        yield Cluster(SLURM_PL, env, "squeue --noheader", cancel, hold, "scontrol release")


@pytest.fixture(scope="module")
def grid_engine():
    if call("unshare", "--net", "--uts", "true").returncode:
        pytest.skip("tests/helpers/grid_engine.sh needs the right to make a network namespace")
    programs = ("/usr/lib/gridengine/sge_qmaster", "sge_execd", "qsub", "ip")
    with running("grid_engine.sh", *programs) as env:
        yield Cluster(QUEUE_PL, env, "qstat", "qdel $JOB_ID -t PART", "qhold $JOB_ID.2", "qrls")


@pytest.fixture(params=["slurm", "grid_engine"])
def cluster(request):
    return request.getfixturevalue(request.param)


def test_an_array_runs_with_kaldis_logs_in_any_folder(cluster, tmp_path):
    (folder := tmp_path / AWKWARD).mkdir()
    command = ["echo", "a  $HOME JOB", "|", "tr", "a", "b", "&&", "phonrec", "--version"]
    done = cluster.run("--mem", "1M", "JOB=2:3", "exp/log/x.JOB.log", *command, cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")
    pattern = r"# Running on \S+\n# Started at .*\n# echo .*\nb  \$HOME 3\nphonrec .*\n"
    pattern += r"# Accounting: time=\d+ threads=1\n# Finished at .* with status 0\n"
    assert re.fullmatch(pattern, (folder / "exp/log/x.3.log").read_text())
    assert (folder / "exp/q/x.sh").exists()
    assert list(tmp_path.iterdir()) == [folder]


def test_failed_killed_and_cancelled_tasks_are_each_named(cluster, tmp_path):
    script = f"""case PART in
        2) echo last words; exit 100 | cat ;;
        3) kill -KILL $(cut -d' ' -f4 /proc/$$/stat) ;;
        4) {cluster.cancel_own_task}; sleep 60 ;;
    esac"""
    done = cluster.run("PART=1:4", "log/x.PART.log", "eval", script, cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr.endswith("error: 3 / 4 failed, log is in log/x.*.log\n")
    assert re.search("task 2 ended with status 100; log/x.2.log ends:\n", done.stderr)
    assert "\n    last words\n" in done.stderr
    assert "task 3 died without finishing its log" in done.stderr
    assert re.search("task 4 (was cancelled|was killed|died)", done.stderr)
    assert not cluster.queued()


def test_an_interrupt_cancels_and_so_does_the_run_after_a_kill(cluster, tmp_path):
    def sleeper(name):
        job = ["-tc", "1", "JOB=1:3", "log/x.JOB.log", "eval", f"echo $$ >{name}; exec sleep 600"]
        return started(cluster.launcher, *job, cwd=tmp_path, env=cluster.env)

    def pid_of(name):
        eventually(lambda: (tmp_path / name).exists() and (tmp_path / name).read_text())
        return int((tmp_path / name).read_text())

    with sleeper("first"):
        first = pid_of("first")
    assert is_running(first)
    with sleeper("second") as launcher:
        second = pid_of("second")
        assert not is_running(first)
        launcher.send_signal(signal.SIGINT)
        assert launcher.wait(60) == 128 + signal.SIGINT
    eventually(lambda: not is_running(second) and not cluster.queued())


def test_a_task_that_is_held_after_another_began_is_reported(cluster, tmp_path):
    job = ["-tc", "1", "JOB=1:2", "x.JOB.log", "eval", "[ JOB = 2 ] || . ./hold"]
    (tmp_path / "hold").write_text(cluster.hold_second_task)
    with started(cluster.launcher, *job, cwd=tmp_path, env=cluster.env) as launcher:
        assert select.select([launcher.stderr], [], [], 60)[0]
        pattern = rf"job (\d+) is held: (hqw|PENDING \(JobHeld\w+\)); .* {cluster.release}"
        said = re.search(pattern, launcher.stderr.readline())
        assert said
        assert not (tmp_path / "x.2.log").exists()
        call(*cluster.release.split(), said[1], env=cluster.env)  # it complains of the first task
        assert launcher.wait(60) == 0


def test_a_job_past_its_partitions_limit_is_cancelled_with_the_reason(slurm, tmp_path):
    done = slurm.run("-p", "short", "--time", "10", "JOB=1:7", "x.JOB.log", "true", cwd=tmp_path)
    assert done.returncode == 1
    assert "can never start (PartitionTimeLimit, in the partition short)" in done.stderr
    assert not slurm.queued()


def test_a_job_that_no_queue_has_slots_for_is_cancelled_with_the_reason(grid_engine, tmp_path):
    done = grid_engine.run("--num-threads", "8", "JOB=1:2", "x.JOB.log", "true", cwd=tmp_path)
    assert done.returncode == 1
    assert 'can never start (it cannot run in PE "smp"' in done.stderr
    assert not grid_engine.queued()


def test_an_array_over_slurms_largest_is_split_and_spread_over_the_nodes(slurm, tmp_path):
    done = slurm.run("JOB=3:13", "x.JOB.log", "eval", "echo $TMPDIR >ran.JOB", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    ran = {int(path.suffix[1:]): path.read_text() for path in tmp_path.glob("ran.*")}
    assert sorted(ran) == list(range(3, 14))
    assert len(set(ran.values())) == 3


def test_the_parts_of_an_array_keep_its_limit_together(slurm, tmp_path):
    alone = "mkdir lock && sleep 0.3 && rmdir lock"
    done = slurm.run("-tc", "1", "JOB=4:6", "x.JOB.log", "eval", alone, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_kaldi_users_slurm_conf_and_cmd_line(slurm, tmp_path):
    (tmp_path / "site.conf").write_text(
        "command sbatch --export=PATH  --ntasks-per-node=1 --constraint fast\n"
        "option mem=* --mem-per-cpu $0\n"
        "option num_threads=* --cpus-per-task $0 # comment\n"
        "option max_jobs_run=*\n"
        "default gpu=0\n"
        "option gpu=0 -p other\n"
        "option gpu=* -p gpu --gres=gpu:$0\n"
    )
    line = shlex.split("--config site.conf --mem 1G --num-threads 2 --max-jobs-run 2 -A speech")
    seen = "echo $SLURM_{JOB_PARTITION,JOB_ACCOUNT,MEM_PER_CPU,CPUS_PER_TASK}"
    assert slurm.run(*line, "x.log", "eval", seen, cwd=tmp_path).returncode == 0
    assert "\nother speech 1024 2\n" in (tmp_path / "x.log").read_text()
    refused = slurm.run(*line, "--gpu", "1", "x.log", "true", cwd=tmp_path)
    assert "invalid partition specified: gpu" in one_line_error(refused)


def test_a_task_that_slurm_requeues_is_not_a_failure(slurm, tmp_path):
    first_try = "touch tried; scontrol requeue $SLURM_JOB_ID; sleep 60"
    job = ["x.log", "[", "-e", "tried", "]", "||", "eval", first_try]
    with started(SLURM_PL, *job, cwd=tmp_path, env=slurm.env) as launcher:
        eventually(lambda: (tmp_path / "tried").exists() and " PD " in slurm.queued())
        assert (tmp_path / "x.log").read_text().endswith("with status 143\n")
        time.sleep(1)  # Slurm does not launch a job in the second in which it killed it
        call("scontrol", "update", f"job={slurm.queued().split()[0]}", "start=now", env=slurm.env)
        assert launcher.wait(60) == 0


def test_a_kaldi_users_queue_conf_and_cmd_line(grid_engine, tmp_path):
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf/queue.conf").write_text(
        "command qsub -v PATH -cwd -S /bin/bash -j y -l arch=*\n"
        "option mem=* -l mem_free=$0\n"
        "default gpu=0\n"
        "option gpu=0 -q all.q\n"
    )
    line = ["--mem", "1M", "-V", "-pe", "smp", "4", "-l", "'hostname=l*'", "-l", "h_rt=99"]
    line += ["-sync", "y", "-N", "mine", "x.log"]
    seen = "echo $NSLOTS $QUEUE $MINE"
    done = grid_engine._replace(env=grid_engine.env | {"MINE": "yes"}).run(
        *line, "eval", seen, cwd=tmp_path
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search("\n4 all.q yes\n.* threads=4\n", (tmp_path / "x.log").read_text())


def test_a_job_in_grid_engines_error_state_fails_and_is_removed(grid_engine, tmp_path):
    done = grid_engine.run("-wd", tmp_path / "absent", "x.log", "true", cwd=tmp_path)
    assert done.returncode == 1
    assert re.search("error reason.*absent", done.stderr)
    eventually(lambda: not grid_engine.queued())


def test_a_task_of_a_lost_node_is_done_on_another(tmp_path):
    script = 'touch "$SLURMD_NODENAME"; [ "$SLURMD_NODENAME" != node1 ] || sleep 100; echo >$1.done'
    (tmp_path / "task.sh").write_text(script)
    line = [SLURM_PL, "JOB=1:3", "x.JOB.log", "bash", "task.sh", "JOB"]
    with running_slurm() as env, started(*line, cwd=tmp_path, env=env) as launcher:
        eventually((tmp_path / "node1").exists)
        call(ROOT / "tests/helpers/slurm.sh", "lose", Path(env["SLURM_CONF"]).parent)
        assert launcher.wait(90) == 0
    assert len(list(tmp_path.glob("*.done"))) == 3


def test_a_recipe_gives_the_same_results_through_slurm(slurm, corpus, tmp_path):
    local, queued = tmp_path / "local", tmp_path / AWKWARD.replace(":", "")  # it joins PATH
    for folder in (local, queued):
        cli("new", "librispeech", folder)
        trainer = folder / "steps/train_mono.sh"  # each pass over the data waits for the queue
        short = "train-mono --num-iters 4 --realign-iters 2"
        trainer.write_text(trainer.read_text().replace("train-mono", short))
    (queued / "cmd.sh").write_text('train_cmd="slurm.pl --mem 2G" decode_cmd=slurm.pl\n')
    for folder in (local, queued):
        options = ["--corpus", corpus, *SMALL_SIZES, "--stop-stage", 3]
        done = call(folder / "run.sh", *options, env=slurm.env)
        assert done.returncode == 0, done.stderr
    for step in ("mfcc/train", "mono", "mono_ali", "mono/decode_test"):
        logs = list(queued.glob(f"exp/{step}/log/*.2.log"))
        assert any(log.read_text().startswith("# Running on") for log in logs), step
    models = {fingerprint(folder / "exp/mono/model.npz") for folder in (local, queued)}
    assert len(models) == 1
    for name in ("dev", "test"):
        hypotheses = table(queued / f"exp/mono/decode_{name}/hyp.txt")
        assert hypotheses == table(local / f"exp/mono/decode_{name}/hyp.txt")
        assert len(hypotheses) == 20
        assert all(hypotheses.values())
