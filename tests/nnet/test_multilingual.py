"""What a multilingual network is taught, and how its outputs add up to phones."""
# ruff: noqa: RUF001

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonrec._arrays import UNLABELLED
from phonrec.formats.kaldi.lang import Lang
from phonrec.formats.store import BUILTIN
from phonrec.nnet.multilingual import MultilingualHybrid
from phonrec.nnet.multilingual_targets import Targets
from phonrec.nnet.phone_outputs import PhoneOutputs, part_scores
from phonrec.nnet.timed_phones import FramePlaces, TimedPhones, slowed_down
from phonrec.phonology.derived_phf import derived_phf_table
from phonrec.phonology.phone_parts import features_by_part, with_major_classes
from phonrec.search.tree import find_pdfs


def scores_of(symbols, phones, has_features):
    """Return (3 parts, num_symbols) scores, from outputs that are drawn by chance."""
    features = {f for phone in phones for part in features_by_part(phone) for f in part}
    outputs = PhoneOutputs(phones, sorted(features) if has_features else [], None, None)
    drawn = np.random.default_rng(0).normal(size=outputs.size)
    scores = part_scores(drawn, outputs.memberships(symbols))
    assert scores[-1] == drawn[-1]
    return scores[:-1].reshape(3, -1)


def test_a_new_phone_differs_from_a_known_one_as_their_features_do_elsewhere():
    p, ph, k, kh = scores_of(["p", "pʰ", "k", "kʰ"], ["p", "pʰ", "k", "a"], True).T
    np.testing.assert_allclose(kh - k, ph - p)
    assert np.abs(kh - k).min() > 0.01


def test_the_twin_takes_the_nearest_known_phone_for_a_new_one():
    p, k, kh = scores_of(["p", "k", "kʰ"], ["p", "k", "a"], False).T
    assert (kh == k).all()
    assert (p != k).all()


def test_an_affricate_begins_as_a_stop_and_ends_as_a_fricative():
    beginning, _, end = features_by_part("t͡s")
    assert {"plosive", "affricate"} <= beginning - {"fricative"}
    assert {"fricative", "affricate"} <= end - {"plosive"}


def test_the_major_classes_are_those_of_the_textbooks():
    classes = {"a": "11", "j": "11", "l": "11", "r": "11", "m": "10", "s": "01", "ɬ": "01"}
    classes |= {"t": "00", "t͡ʃ": "00", "ʔ": "00"}
    table = with_major_classes(derived_phf_table(list(classes)), list(classes))
    assert table.inventory.features[-2:] == ["sonorant", "continuant"]
    for phone, expected in classes.items():
        assert (
            "".join(str(int(v)) for v in table.values[table.phones.index(phone), -2:]) == expected
        )
    assert not table.relevant[table.phones.index("sil"), -2:].any()


@given(st.lists(st.integers(3, 30), min_size=1, max_size=12), st.integers(0, 99))
def test_slowed_speech_keeps_each_frame_with_its_phone(lengths, seed):
    random, bounds = np.random.default_rng(seed), np.append(0, np.cumsum(lengths))
    frames, is_pause = np.repeat(range(len(lengths)), lengths), random.random(len(lengths)) < 0.2
    slowed, new_bounds = slowed_down(frames[:, None], bounds, is_pause, random)
    assert (FramePlaces.of(new_bounds, len(slowed)).phones == slowed[:, 0]).all()
    np.testing.assert_allclose(np.diff(new_bounds)[is_pause], np.array(lengths)[is_pause])
    assert abs(new_bounds[-1] - len(slowed)) <= 0.5


@pytest.fixture(scope="module")
def hmms():
    return MultilingualHybrid.load(BUILTIN).aligning_hmms


def test_each_frame_gets_its_state_its_part_and_its_nearness_to_a_boundary(hmms):
    lang, bounds = Lang(BUILTIN / "lexicon"), np.array([0, 6, 12, 27])
    english = TimedPhones("en", ["SIL", "M_B", "IY_E"], bounds / 100)
    finnish = TimedPhones("fi", ["SIL", "m", "yː"], bounds / 100)
    targets = Targets([english, finnish] * 12, lang, hmms, by_phone=False)
    assert targets.outputs.phones == ["i", "m", "yː"]
    pdfs, _, halves, columns, nearness = targets.labels(english, bounds, 27).T
    parts = [0, 0, 1, 1, 2, 2] + [0] * 4 + [1] * 7 + [2] * 4
    assert list(columns) == [9] * 6 + [3 * part + (n < 6) for n, part in enumerate(parts)]
    context = [lang.phones.index(name) for name in english.symbols]
    assert list(pdfs[6:12]) == list(
        find_pdfs(hmms.tree, np.array([[*context, p] for p in parts[:6]]))
    )
    assert list(halves[6:12]) == [0, 0, 0, 1, 1, 1]
    assert list(np.flatnonzero(nearness > 50)) == [5, 6, 11, 12]
    assert (targets.labels(finnish, bounds, 27)[:, 0] == UNLABELLED).all()
