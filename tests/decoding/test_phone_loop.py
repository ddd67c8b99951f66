"""The search for phones with no text, on outputs that are made up to say known phones."""
# ruff: noqa: RUF001

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from phonrec.decoding.phone_loop import PhoneLoop
from phonrec.nnet.phone_outputs import PhoneOutputs
from phonrec.phonology.phone_parts import features_by_part

PHONES = ["a", "i", "k", "m", "p", "pʰ", "s"]
FEATURES = sorted({f for phone in PHONES for part in features_by_part(phone) for f in part})
OUTPUTS = PhoneOutputs(PHONES, FEATURES, np.full((1, 7), 1 / 7), np.full((8, 8), 1 / 8))


def saying(spans, pause_score=0):
    """Return the outputs for pairs of a phone and its frames. None is a pause."""
    outputs, boundaries = [], []
    for phone, length in spans:
        has = features_by_part(phone)[1] if phone else ()
        row = [6.0 if feature in has else -6.0 for feature in FEATURES] * 3
        outputs += [[*row, pause_score if phone else 50]] * length
        boundaries += [0, *[-8] * (length - 2), 0]
    return np.float32(outputs), np.float32(boundaries)


@given(
    st.lists(
        st.tuples(st.sampled_from([None, *PHONES]), st.integers(3, 20)), min_size=1, max_size=9
    )
)
def test_it_finds_the_phones_that_were_said_at_their_times(spans):
    spans = [
        span for span, before in zip(spans, [("", 0), *spans], strict=False) if span[0] != before[0]
    ]
    ends = np.cumsum([length for _, length in spans])
    said = [(p, end - length, end) for (p, length), end in zip(spans, ends, strict=True) if p]
    found = PhoneLoop(OUTPUTS, None).find(*saying(spans))
    assert [phone[:3] for phone in found] == said
    assert all(0.9 < phone.confidence <= 1 for phone in found)


def test_an_inventory_may_add_a_new_phone_and_take_others_away():
    outputs = saying([(None, 5), ("kʰ", 8), ("i", 9), ("p", 6)])
    found = PhoneLoop(OUTPUTS, ["k", "kʰ", "p", "ɪ", "a"]).find(*outputs)
    assert [phone.symbol for phone in found] == ["kʰ", "ɪ", "p"]


def test_a_sound_that_is_barely_likelier_than_a_pause_gives_no_phone():
    loop, spans = PhoneLoop(OUTPUTS, ["a"]), [(None, 5), ("a", 40), (None, 5)]
    of_vowel = 6 * len(features_by_part("a")[1]) + np.log(1 / 7)
    assert len(loop.find(*saying(spans, of_vowel - 8))) == 1
    assert loop.find(*saying(spans, of_vowel - 2)) == []


def test_a_single_frame_gives_no_phone():
    outputs, boundaries = saying([("a", 3)])
    assert PhoneLoop(OUTPUTS, None).find(outputs[:1], boundaries[:1]) == []
