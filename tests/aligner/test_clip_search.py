"""Which words a clip keeps and where a turn goes, on scores that are planted."""

import itertools
import random
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import make_lang

from phonrec.aligner.clip_search import ClipSearch, ClipText
from phonrec.aligner.text_search import TextSearch
from phonrec.aligner.turn_search import TurnSearch
from phonrec.gmm.tree_building import monophone_tree
from phonrec.search.hmms import HmmSet

WORDS = ["".join(phones) for phones in itertools.permutations("ABCDEFGHIJKLMNOP", 4)][::211]
WORD_FRAMES, PAUSE = 36, 40


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    lang = make_lang(tmp_path_factory.mktemp("lang"), [(word, " ".join(word)) for word in WORDS])
    return TextSearch(HmmSet.build(lang.topology, monophone_tree(lang)), lang)


def some_words(search, count):
    return search.lang.encode(random.Random(count).sample(WORDS, count))


def planted(search, words, clarity=1.0):
    """Scores of these words between two pauses. Their states have about the fit `clarity`."""
    labels, lang = search.hmms.labels, search.lang
    phones = [phone for word in words for phone in lang.pronunciations[word][0]]
    pdfs = np.concatenate([np.unique(labels.pdf[labels.phone == p]).repeat(3) for p in phones])
    chance = np.random.default_rng(0)
    scores = chance.normal(0, 0.3, (len(pdfs) + 2 * PAUSE, search.hmms.tree.num_pdfs))
    frames, silence = (
        PAUSE + np.arange(len(pdfs)),
        labels.pdf[labels.phone == lang.optional_silence],
    )
    scores[:PAUSE, silence] = scores[-PAUSE:, silence] = 20
    scores[frames, chance.integers(scores.shape[1], size=len(pdfs))] = 20
    scores[frames, pdfs] = 20 * clarity
    return scores


def starts(search, scores, text, stated=None):
    """The first frame of each token of the clip's own text that is kept."""
    model = SimpleNamespace(log_likelihoods=lambda frames: frames)
    stated = range(len(scores)) if stated is None else stated
    stretches = TurnSearch(ClipSearch(search, model, scores, 0.01, stated), stated).align(text)
    edges = [0, *(timed.stretch.end for timed in stretches)]
    assert edges == [*(timed.stretch.start for timed in stretches), len(scores)]
    return {
        said.token: stretch.start + span.start
        for stretch, path, _ in stretches
        if path
        for said, span in zip(stretch.words, (s for s in path.spans if s.word), strict=True)
        if said.token in text.spoken_here
    }


def whole(words):
    return ClipText([[[word]] for word in words], range(len(words)))


@pytest.mark.parametrize("masked", [range(0, 3), range(5, 6), range(4, 11), range(15, 18)])
def test_words_under_another_voice_keep_their_place(search, masked):
    words = some_words(search, 21)
    words, louder = words[:18], words[18:] * 3
    heard = [louder.pop() if index in masked else word for index, word in enumerate(words)]
    found = starts(search, planted(search, heard), whole(words))
    assert list(found) == list(range(18))
    clear = [i for i in found if not masked.start - 1 <= i <= masked.stop]
    assert [found[i] for i in clear] == [PAUSE + WORD_FRAMES * i for i in clear]


@pytest.mark.parametrize(
    ("clarity", "num_swallowed", "is_kept"),
    [(0.9, 1, True), (1.0, 4, False), (0.8, 3, True), (0.8, 15, False)],
)
def test_it_takes_more_evidence_to_drop_words_from_unclear_speech(
    search, clarity, num_swallowed, is_kept
):
    words = some_words(search, 16 + num_swallowed)
    swallowed = range(8, 8 + num_swallowed)
    heard = [word for index, word in enumerate(words) if index not in swallowed]
    found = starts(search, planted(search, heard, clarity), whole(words))
    assert list(found) == [i for i in range(len(words)) if is_kept or i not in swallowed]


@settings(max_examples=25)
@given(st.integers(1, 4), st.integers(-100, 100), st.integers(-100, 100))
def test_a_turn_finds_its_words_between_those_of_its_neighbours(search, size, late, longer):
    words, spoken_here = some_words(search, 10 + size), range(5, 5 + size)
    choices = [[[w]] if i in spoken_here else [[], [w]] for i, w in enumerate(words)]
    expected = {index: PAUSE + WORD_FRAMES * index for index in spoken_here}
    start = expected[5] + late
    stated = range(start, max(start, expected[5] + WORD_FRAMES * size + longer))
    found = starts(search, planted(search, words), ClipText(choices, spoken_here), stated)
    assert list(found) == list(expected)
    np.testing.assert_allclose(list(found.values()), list(expected.values()), atol=6)


def test_a_word_that_fits_its_stated_times_does_not_move_to_a_like_one(search):
    first, second = some_words(search, 2)
    scores = np.concatenate([planted(search, [first, second], 0.9), planted(search, [second])])
    start = PAUSE + WORD_FRAMES
    text = ClipText([[[], [first]], [[second]]], range(1, 2))
    assert starts(search, scores, text, range(start, start + WORD_FRAMES)) == {1: start}
