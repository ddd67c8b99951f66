"""Fetching public corpora. A file or folder appears only once it is whole."""

import http.client
import logging
import shutil
import subprocess
import tarfile
import tempfile
import urllib.request
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.files import SCRATCH_PREFIX, atomic
from phonrec.jobs.progress import progress_bar

log = logging.getLogger(__name__)
_TIMEOUT = 60
_CURE = "fetch the corpus yourself and give its folder with --corpus"


def download(url: str, path: Path) -> None:
    if path.exists():
        return
    log.info("downloading %s", url)
    try:
        with (
            urllib.request.urlopen(url, timeout=_TIMEOUT) as response,
            atomic(path) as partial,
            partial.open("wb") as stream,
        ):
            size = int(response.headers.get("Content-Length", 0))
            with progress_bar(path.name, size >> 20, "MiB") as bar:
                while piece := response.read(1 << 20):
                    stream.write(piece)
                    bar.update()
            if stream.tell() < size:
                raise OSError(f"only {stream.tell()} of {size} bytes came")
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise UserError(f"cannot download {url} ({error}); try again, or {_CURE}") from None


@contextmanager
def _whole_folder(target: Path) -> Iterator[tuple[Path, Path]]:
    """Yield a scratch folder, and one inside it that becomes `target`."""
    target.parent.mkdir(parents=True, exist_ok=True)
    prefix = f"{SCRATCH_PREFIX}{target.name}-"
    for interrupted in target.parent.glob(f"{prefix}*"):
        shutil.rmtree(interrupted)
    with tempfile.TemporaryDirectory(prefix=prefix, dir=target.parent) as name:
        scratch = Path(name).resolve()
        (scratch / "content").mkdir()
        yield scratch, scratch / "content"
        (scratch / "content").rename(target)


def download_and_unpack(url: str, target: Path) -> Path:
    if not target.exists():
        with _whole_folder(target) as (scratch, content):
            archive = scratch / f"{target.name}.tar.gz"
            download(url, archive)
            try:
                with tarfile.open(archive) as tar:
                    tar.extractall(content, filter="data")
            except (tarfile.TarError, EOFError, zlib.error):
                raise UserError(f"{url} is not a sound tar archive; {_CURE}") from None
    return target


def unpack_debian_packages(packages: Sequence[str], target: Path) -> bool:
    """Get packages with apt and unpack them under `target`, without root. False if apt cannot."""
    if target.exists():
        return True
    if not (shutil.which("apt-get") and shutil.which("dpkg-deb")):
        return False
    log.info("fetching %s with apt", " and ".join(packages))
    try:
        with _whole_folder(target) as (scratch, content):

            def run(*command: str | Path) -> None:
                subprocess.run(command, cwd=scratch, check=True, capture_output=True)

            try:
                run("apt-get", "download", *packages)
            except subprocess.CalledProcessError:
                # The system's package lists are missing or stale, and only root may renew them.
                (scratch / "lists/partial").mkdir(parents=True)
                own = ["-o", f"Dir::State::Lists={scratch}/lists", "-o", f"Dir::Cache={scratch}"]
                run("apt-get", *own, "update")
                run("apt-get", *own, "download", *packages)
            for package in scratch.glob("*.deb"):
                run("dpkg-deb", "--extract", package, content)
    except subprocess.CalledProcessError:
        return False
    return True
