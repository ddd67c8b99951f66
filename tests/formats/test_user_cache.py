import os
import time

import pytest

from phonrec.formats.user_cache import CachedFolder


@pytest.fixture
def source(tmp_path):
    (tmp_path / "source/inner").mkdir(parents=True)
    for name in ("first", "inner/second", "unwanted"):
        (tmp_path / "source" / name).write_text(name)
    return tmp_path / "source"


@pytest.mark.parametrize("name", ["first", "inner/second", ".checksums"])
@pytest.mark.parametrize("content", [None, b"", b"firsT", b"\xff\xfe"])
def test_any_loss_or_change_is_noticed_and_mended(source, tmp_path, name, content):
    cached = CachedFolder(tmp_path / "cache/key")
    assert not cached.is_whole()
    cached.store(source, ["first", "inner/second"])
    assert cached.is_whole()
    if content is None:
        (cached.path / name).unlink()
    else:
        (cached.path / name).write_bytes(content)
    assert not cached.is_whole()
    cached.store(source, ["first", "inner/second"])
    assert cached.is_whole()
    assert (cached.path / "first").read_text() == "first"
    assert not (cached.path / "unwanted").exists()


def test_a_folder_goes_once_it_is_old_and_three_others_were_used_after_it(source, tmp_path):
    def store(name, hours_ago=0):
        (cached := CachedFolder(tmp_path / "cache" / name)).store(source, ["first"])
        os.utime(cached.path, (time.time() - 3600 * hours_ago,) * 2)
        return "".join(sorted(path.name for path in cached.path.parent.iterdir()))

    for name, hours_ago in {"a": 90, "b": 80, "c": 70, "d": 60}.items():
        store(name, hours_ago)
    assert CachedFolder(tmp_path / "cache/a").is_whole()
    assert [store(name) for name in "efghi"] == ["acde", "adef", "aefg", "aefgh", "aefghi"]
