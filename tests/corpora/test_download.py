"""Downloading and unpacking. CI runs these on Debian's Python too, with pytest and tqdm alone."""

import gzip
import hashlib
import io
import os
import random
import tarfile

import pytest
from serving import serve

from phonrec._errors import UserError
from phonrec.corpora import download as downloading
from phonrec.corpora.download import download
from phonrec.corpora.unpack import download_and_unpack, unpack_debian_packages

NOISE = random.Random(0).randbytes(
    5000
)  # gzip stores it as it is, so only the checksum sees a flip
FILE, LINK, HARD_LINK = tarfile.REGTYPE, tarfile.SYMTYPE, tarfile.LNKTYPE


def archive(*members):
    """A member is a name, a type, and its content or its target."""
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as tar:
        for name, kind, value in members:
            member = tarfile.TarInfo(name)
            member.type, member.mode = kind, 0o4777
            member.size, member.linkname = (len(value), "") if kind == FILE else (0, value)
            tar.addfile(member, io.BytesIO(value) if kind == FILE else None)
    return gzip.compress(packed.getvalue(), compresslevel=0)


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(downloading, "_PAUSES", (0, 0))
    with serve(tmp_path / "served", monkeypatch) as server:
        (server.folder / "a.tgz").write_bytes(archive(("set/a.wav", FILE, NOISE)))
        yield server


@pytest.fixture
def got(tmp_path):
    (tmp_path / "got").mkdir()
    return tmp_path / "got"


def unpacked(server, got):
    folder = download_and_unpack(f"{server.url}/a.tgz", got / "corpus")
    assert list(got.iterdir()) == [folder]
    return (folder / "set/a.wav").read_bytes()


def test_a_transfer_goes_on_for_as_long_as_it_gets_further(server, got):
    server.faults = [{"cut": 1000}, {"status": 503}, *[{"cut": 1000}] * 3]
    assert unpacked(server, got) == NOISE
    assert server.ranges == [None, *(f"bytes={n}000-" for n in (1, 1, 2, 3, 4))]


@pytest.mark.parametrize("change", ["nothing", "the file", "the server"])
def test_the_next_run_goes_on_if_it_can(server, got, change):
    server.faults = [{"cut": 3000}, *[{"status": 500}] * 2]
    with pytest.raises(UserError, match=r"500.*run again to go on.*--corpus"):
        unpacked(server, got)
    assert not (got / "corpus").exists()
    server.resumes, content = change != "the server", NOISE[:: -1 if change == "the file" else 1]
    (server.folder / "a.tgz").write_bytes(archive(("set/a.wav", FILE, content)))
    assert unpacked(server, got) == content
    assert server.ranges[3:] == ["bytes=3000-"]


def test_a_run_killed_after_the_last_byte_recovers(server, got, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(downloading, "_is_gzip", lambda _: 1 / 0)
        unpacked(server, got)
    assert unpacked(server, got) == NOISE


@pytest.mark.parametrize(
    "fault", [*({"flip": at} for at in (0, 11, 20, 3000, -6, -1)), {"cut": 7000, "sized": False}]
)
def test_a_damaged_copy_is_fetched_again(server, got, fault):
    server.faults = [fault]
    assert unpacked(server, got) == NOISE
    assert server.ranges == [None, None]


@pytest.mark.parametrize(
    ("faults", "cause", "requests"),
    [
        ([{"flip": 3000}] * 3, "came damaged", 3),
        ([{"status": 404}], "404", 1),
        ([{"flip": 0}] * 2, "tar archive", 2),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_nothing(server, got, faults, cause, requests):
    server.faults = list(faults)
    with pytest.raises(UserError, match=f"{cause}.*--corpus"):
        unpacked(server, got)
    assert (list(got.iterdir()), len(server.ranges)) == ([], requests)


@pytest.mark.parametrize(("is_known", "requests"), [(True, 2), (False, 3)])
def test_a_plain_file_has_its_checksum_or_comes_the_same_twice(server, got, is_known, requests):
    (server.folder / "words").write_bytes(NOISE)
    server.faults = [{"flip": 9}]
    download(f"{server.url}/words", got / "words", hashlib.md5(NOISE).hexdigest() * is_known)
    assert ((got / "words").read_bytes(), len(server.ranges)) == (NOISE, requests)


@pytest.mark.parametrize("content", [b"other words", gzip.compress(b"other words", mtime=0)])
def test_another_file_than_the_published_one_is_refused(server, got, content):
    (server.folder / "words").write_bytes(content)
    actual, published = (hashlib.md5(data).hexdigest() for data in (content, NOISE))
    with pytest.raises(UserError, match=f"not the published file.*{actual}, not {published}"):
        download(f"{server.url}/words", got / "words", published)
    assert (list(got.iterdir()), len(server.ranges)) == ([], 2)


def test_links_within_an_archive_work_and_modes_are_dropped(server, got):
    members = [("./x", FILE, NOISE), ("/y", HARD_LINK, "./x"), ("set/a.wav", LINK, "../y")]
    (server.folder / "a.tgz").write_bytes(archive(*members))
    assert unpacked(server, got) == NOISE
    assert not (got / "corpus/x").stat().st_mode & 0o4111


@pytest.mark.parametrize(
    "members",
    [
        [("../../../mine", FILE, b"new")],
        [("out", LINK, "HOME"), ("out/mine", FILE, b"new")],
        [("out", LINK, "HOME"), ("out/more/link", LINK, "x")],
        [("mine", LINK, "../../../mine"), ("mine", FILE, b"new")],
        [("here", LINK, "."), ("up", LINK, "here/..")],
        [("copy", HARD_LINK, "../../../mine")],
        [("copy", HARD_LINK, "HOME/mine")],
        [("pipe", tarfile.FIFOTYPE, "")],
    ],
)
def test_an_archive_cannot_reach_outside_its_folder(server, got, tmp_path, members):
    (tmp_path / "mine").write_text("old")
    placed = (
        (name, kind, value if kind == FILE else value.replace("HOME", str(tmp_path)))
        for name, kind, value in members
    )
    (server.folder / "a.tgz").write_bytes(archive(*placed))
    with pytest.raises(UserError, match="not a sound tar archive"):
        unpacked(server, got)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.tgz", "got", "mine", "served"]
    assert (tmp_path / "mine").read_text() == "old"


def test_what_apt_complains_of_is_shown(tmp_path, got, monkeypatch, caplog):
    script = """#!/bin/sh
case "$*" in *update) echo "W: no route to the mirror" >&2; exit 0; esac
echo "E: Unable to locate package sounds" >&2; exit 100"""
    for name in ("apt-get", "dpkg-deb"):
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    assert not unpack_debian_packages(["sounds"], got / "debian")
    assert "W: no route to the mirror" in caplog.text
    assert caplog.text.count("E: Unable to locate package sounds") == 1
    assert not list(got.iterdir())
