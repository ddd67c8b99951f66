"""Finding a text in scores that are planted, so that every word's time is known."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import make_lang

from phonrec.aligner.find_text import find_text
from phonrec.aligner.stretches import stretches_of
from phonrec.aligner.text_search import TextSearch
from phonrec.gmm.tree_building import monophone_tree
from phonrec.search.hmms import HmmSet

WORDS = ["".join(own) for own in itertools.permutations("ABCDEFGHIJ", 4)][::5]
FRAMES = 3  # of a state


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    lang = make_lang(tmp_path_factory.mktemp("lang"), [(word, " ".join(word)) for word in WORDS])
    return TextSearch(HmmSet.build(lang.topology, monophone_tree(lang)), lang)


def check(search, *parts):
    """A part is so many words that are said, left out of the text or unsaid; or a pause."""
    labels, lang, chance = search.hmms.labels, search.lang, random.Random(len(parts))
    pdfs, text, times, gaps = [], [], {}, []
    for kind, size in parts:
        began = len(pdfs)
        for word in lang.encode(chance.sample(WORDS, size * (kind != "pause"))):
            start, (phones,) = len(pdfs), lang.pronunciations[word]
            for phone in phones * (kind != "unsaid"):
                pdfs += np.unique(labels.pdf[labels.phone == phone]).repeat(FRAMES).tolist()
            if kind == "said":
                times[len(text)] = start, len(pdfs)
            text += [[[word]]] * (kind != "left out")
        gaps += [(began, len(pdfs))] * (kind == "left out")
        pdfs += [None] * (size if kind == "pause" else 10 * (kind != "unsaid"))
    table = np.random.default_rng(0).normal(0, 1, (len(pdfs), search.hmms.tree.num_pdfs))
    silence = np.unique(labels.pdf[labels.phone == lang.optional_silence])
    for frame, pdf in enumerate(pdfs):
        table[frame, silence if pdf is None else pdf] += 20
    found = find_text(search, lambda a, b: search.scores(table[a:b]), range(len(pdfs)), text)
    words = {one.said.token: (one.start, one.end) for one in found if not one.is_gap}
    assert list(words) == list(times)
    assert np.abs(np.subtract([*words.values()], [*times.values()])).max() <= 2 * FRAMES
    tiles = stretches_of(found, range(len(pdfs)))
    assert [0, *(tile.end for tile in tiles)] == [*(tile.start for tile in tiles), len(pdfs)]
    assert all(0 < tile.end - tile.start < 4000 for tile in tiles if tile.words)
    assert [one.token for tile in tiles for one in tile.words] == list(times)
    assert all(t.start <= words[one.token][0] < t.end for t in tiles for one in t.words)
    marked = [tile[:2] for tile in tiles if tile.is_left_out]
    np.testing.assert_allclose(marked, gaps, atol=12)


@pytest.mark.parametrize(
    "parts",
    [
        [("said", 400)],
        [("left out", 300), ("said", 20)],
        [("said", 20), ("left out", 300)],
        [("said", 20), ("pause", 12000), ("said", 1)],
        [("unsaid", 600), ("said", 40), ("unsaid", 600)],
        [("said", 40), ("unsaid", 700), ("said", 200)],
        [("said", 8), ("left out", 8), ("unsaid", 8), ("said", 8)],
        [("said", 3), ("unsaid", 1), ("said", 3), ("left out", 1), ("said", 3)],
    ],
    ids=str,
)
def test_what_the_text_lacks_or_adds_moves_no_other_word(search, parts):
    check(search, *parts)


DEPARTURES = st.tuples(st.sampled_from(["left out", "unsaid", "pause"]), st.integers(1, 60))


@settings(max_examples=12)
@given(st.lists(st.tuples(st.integers(6, 90), DEPARTURES), min_size=1, max_size=4))
def test_so_does_any_run_of_departures(search, pairs):
    parts = [part for size, other in pairs for part in (("said", size), other)]
    check(search, *parts, ("said", 6))
