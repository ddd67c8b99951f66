"""An install that cannot be written to, and a user with no home.

Root may write anywhere, so a file stands where each folder would have to be made.
"""

import os
import shutil
import sys

import pytest
from support import ROOT, call

USE_A_KERNEL = "from phonrec._kernels import start_numba; start_numba()"


@pytest.fixture
def env(tmp_path):
    site = tmp_path / "site"
    shutil.copytree(ROOT / "src", site, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(site.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "tmp").mkdir()
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_", "MPL"))}
    places = {"PYTHONPATH": "site", "HOME": "home", "TMPDIR": "tmp"}
    return kept | {name: str(tmp_path / place) for name, place in places.items()}


def use_a_kernel(env):
    done = call(sys.executable, "-c", USE_A_KERNEL, env=env)
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_a_command_starts_and_kernels_are_kept_in_a_private_folder(env, tmp_path):
    done = call(sys.executable, "-m", "phonrec", "transcribe", "--help", env=env)
    assert (done.returncode, done.stderr) == (0, "")
    assert use_a_kernel(env) == ""
    (cache,) = (tmp_path / "tmp").iterdir()
    assert cache.stat().st_mode & 0o777 == 0o700
    assert list(cache.rglob("*.nbc"))


def test_numba_cache_dir_comes_first(env, tmp_path):
    use_a_kernel(env | {"NUMBA_CACHE_DIR": str(tmp_path / "mine")})
    assert list((tmp_path / "mine").rglob("*.nbc"))
    assert not list((tmp_path / "tmp").iterdir())


def test_unlike_processors_share_no_file_of_a_cache(env, tmp_path):
    def kept_after(**processor):
        use_a_kernel(env | {"NUMBA_CACHE_DIR": str(tmp_path / "all")} | processor)
        return {path: path.read_bytes() for path in (tmp_path / "all").rglob("*.nb[ci]")}

    own, both = kept_after(), kept_after(NUMBA_CPU_NAME="generic")
    assert len(both) == 2 * len(own) > 0
    assert own.items() < both.items()


def test_a_folder_that_others_can_write_in_is_not_used(env, tmp_path):
    (cache := tmp_path / f"tmp/phonrec-kernels-{os.getuid()}").mkdir()
    cache.chmod(0o777)
    assert "set NUMBA_CACHE_DIR" in use_a_kernel(env)
    assert not list(cache.iterdir())
