"""Windows and Intel Macs, simulated part by part: no POSIX modules, other file names, no JAX."""

import json
import os
import select
import subprocess
import sys
import threading
import tomllib

import numba
import pytest
from packaging.requirements import Requirement
from support import ROOT, call, one_line_error

from phonrec._errors import UserError
from phonrec._numba_internals import TESTED_VERSION
from phonrec.formats.files import atomic, file_stem
from phonrec.formats.pipes import output_of

WITHOUT_POSIX = """
import os, signal, sys
import psutil  # its part for Linux needs resource, and its part for Windows does not
sys.modules.update(fcntl=None, resource=None)
del os.fork, os.getuid, signal.SIGPIPE
"""
WITHOUT_JAX = """
import sys
sys.modules.update(jax=None, jaxlib=None, optax=None)
from phonrec.cli.main import main
"""
USE_A_KERNEL = "from phonrec._kernels import start_numba; start_numba()\n"
needs_the_quick_cache = pytest.mark.skipif(
    numba.version_info.short != TESTED_VERSION, reason="this Numba caches in its own way"
)


@pytest.fixture
def empty_cache(tmp_path):
    return os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}


def python(script, *arguments, **keywords):
    return call(sys.executable, "-c", script, *arguments, **keywords)


def test_kernels_steps_and_memory_need_no_posix_module(empty_cache, tmp_path):
    script = f"""{WITHOUT_POSIX}{USE_A_KERNEL}
from pathlib import Path
import phonrec.cli.running, phonrec.jobs.tasks
from phonrec.jobs.memory import available_memory
from phonrec.jobs.step import step
with step(Path(), "count"):
    print(available_memory() > 0)
"""
    done = python(script, env=empty_cache, cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("True\n", "")
    assert (tmp_path / "count.step.json").exists()


def test_a_closed_pipe_ends_a_command_quietly_without_sigpipe(tmp_path):
    (text := tmp_path / "text").write_text("u a b\n")
    script = f"""{WITHOUT_POSIX}
from phonrec.cli.main import main
reading, writing = os.pipe()
os.close(reading)
os.dup2(writing, 1)
sys.exit(main())
"""
    done = python(script, "score", text, text)
    assert (done.returncode, done.stderr) == (141, "")


@needs_the_quick_cache
@pytest.mark.parametrize("has_locks", [True, False])
def test_a_process_killed_as_it_compiles_holds_up_no_other(empty_cache, has_locks):
    system = "" if has_locks else WITHOUT_POSIX
    stall = """
import numba.core.dispatcher, time
def stall(*_):
    print("compiling", flush=True)
    time.sleep(600)
numba.core.dispatcher._FunctionCompiler.compile = stall
"""

    def start(script):
        line = [sys.executable, "-c", system + script]
        return subprocess.Popen(line, env=empty_cache, stdout=subprocess.PIPE, text=True)

    with start(stall + USE_A_KERNEL) as first:
        try:
            assert first.stdout.readline() == "compiling\n"
            second = start(f"import phonrec._kernels; print(flush=True); {USE_A_KERNEL}")
            second.stdout.readline()
            if has_locks:  # it waits for the first, so its output does not end
                assert not select.select([second.stdout], [], [], 2)[0]
        finally:
            first.kill()
    try:
        second.communicate(timeout=120)
    finally:
        second.kill()
    assert second.returncode == 0


@needs_the_quick_cache
def test_loading_a_kernel_neither_hides_scipy_nor_imports_it_or_filelock(empty_cache):
    """While a module is None in sys.modules, no other thread can import it."""
    script = f"""
import sys
hidden = set()
class Watcher:
    def find_spec(*_):
        hidden.update(name for name, module in sys.modules.items() if module is None)
sys.meta_path.insert(0, Watcher())
{USE_A_KERNEL}
print(hidden, {{"scipy.linalg", "filelock"}} & sys.modules.keys())
"""
    assert python(USE_A_KERNEL, env=empty_cache).returncode == 0
    assert python(script, env=empty_cache).stdout == "set() set()\n"


def test_threads_that_write_one_file_do_not_share_its_temporary_name(tmp_path):
    def write_meanwhile():
        with atomic(tmp_path / "table") as partial:
            partial.write_text("second")

    with atomic(tmp_path / "table") as partial:
        partial.write_text("first")
        (thread := threading.Thread(target=write_meanwhile)).start()
        thread.join()
    assert (tmp_path / "table").read_text() == "first"


@pytest.mark.parametrize(
    ("key", "on_windows"),
    [
        ("sœur 1.a", "sœur 1.a"),
        ("12:30", "12%3A30"),
        ("..\\up", "..%5Cup"),
        ('<a|"b"?*>\t', "%3Ca%7C%22b%22%3F%2A%3E%09"),
        ("etc.", "etc%2E"),
        ("aux", "%61ux"),
        ("COM1.take2", "%43OM1.take2"),
        ("console", "console"),
    ],
)
def test_file_names_are_escaped_only_where_the_system_refuses_them(monkeypatch, key, on_windows):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        stems = file_stem(key), file_stem("a/b:c")
    assert stems == (on_windows, file_stem("a/b:c"))
    assert file_stem(key) == key


def test_a_command_in_an_scp_file_says_that_it_needs_bash(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(UserError, match="needs bash"):
        output_of("cat a.wav |")


@pytest.mark.parametrize(
    ("system", "machine", "has_jax", "has_newest_numba"),
    [
        ("linux", "x86_64", True, True),
        ("linux", "aarch64", True, True),
        ("linux", "ppc64le", False, True),
        ("darwin", "arm64", True, True),
        ("darwin", "x86_64", False, False),
        ("win32", "AMD64", True, True),
        ("win32", "ARM64", False, True),
        ("freebsd14", "amd64", False, True),
    ],
)
def test_pip_is_asked_for_jax_only_where_it_has_wheels(system, machine, has_jax, has_newest_numba):
    lines = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    platform = {"sys_platform": system, "platform_machine": machine}
    wanted = [
        requirement
        for requirement in map(Requirement, lines)
        if not requirement.marker or requirement.marker.evaluate(platform)
    ]
    names = {requirement.name for requirement in wanted}
    assert ("jax" in names, "optax" in names) == (has_jax, has_jax)
    numbas = [requirement.specifier for requirement in wanted if requirement.name == "numba"]
    assert numbas and all("0.62.1" in allowed for allowed in numbas)
    assert all("0.63" in allowed for allowed in numbas) == has_newest_numba


def test_without_jax_only_the_trainers_of_networks_fail_to_start():
    script = f"""{WITHOUT_JAX}
import contextlib, io, json
from phonrec.cli.commands import COMMANDS
import phonrec._api
with contextlib.redirect_stdout(io.StringIO()):
    failed = [name for name in COMMANDS if main([name, "--help"])]
print(json.dumps(failed))
"""
    done = python(script)
    trainers = ["scorer", "phf", "ktss-nn", "gp-tdnn", "nnet", "aligner", "multilingual"]
    assert set(json.loads(done.stdout)) == {f"train-{name}" for name in trainers}
    lines = done.stderr.splitlines()
    assert len(lines) == len(trainers)
    assert all("pip install jax optax" in line for line in lines)


def test_without_jax_a_step_fails_only_if_its_options_ask_for_a_network(tmp_path):
    (text := tmp_path / "text").write_text("".join(f"u{n} a b c a\n" for n in range(30)))

    def train(method):
        line = ["correct", "train", "--method", method, text, text, tmp_path / method]
        return python(WITHOUT_JAX + "sys.exit(main())", *line)

    assert train("dec").returncode == 0
    assert "training a network needs" in one_line_error(train("best"))
