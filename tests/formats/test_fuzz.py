"""benchmarks/fuzz.py runs the same for longer, and times it."""

import random
import tracemalloc

import parsers
import pytest


@pytest.mark.parametrize("kind", parsers.PARSERS)
def test_a_damaged_file_is_read_or_refused_in_one_line_and_little_memory(tmp_path, kind):
    whole = parsers.sound_file(kind)
    assert parsers.read(kind, whole, tmp_path) is None
    for seed in range(8 if kind.startswith("overlap") else 60):
        content = parsers.damaged(whole, random.Random(seed))
        tracemalloc.start()
        try:
            refusal = parsers.read(kind, content, tmp_path)
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert "\n" not in (refusal or ""), seed
        assert peak < 100e6, seed
