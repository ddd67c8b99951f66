# ruff: noqa: RUF001
import logging
import random
import re
import string
import tracemalloc
import unicodedata

import pytest

from phonrec import UserError
from phonrec.scoring.commands import SummaryOptions, score
from phonrec.scoring.feature_errors import (
    count_feature_errors,
    feature_edit_distance,
    panphon_table,
)


@pytest.fixture
def scored(tmp_path, capsys):
    def printed(ref, hyp, unit="feature", **options):
        (tmp_path / "ref").write_text(ref)
        (tmp_path / "hyp").write_text(hyp)
        score(tmp_path / "ref", tmp_path / "hyp", options=SummaryOptions(unit=unit, **options))
        return capsys.readouterr().out

    return printed


def test_a_tiny_case_by_hand(scored):
    # Of 24 features, p and b differ in voicing alone.
    assert scored("u pa", "u b a") == (
        "%FER 2.08 [ 0.04 / 2 ]\nScored 1 sentences, 0 not present in hyp.\n"
    )
    # p leaves four unspecified (distributed, tense, and two of tone), so its gap costs 22/24.
    assert scored("u pa", "u a").startswith("%FER 45.83 [ 0.92 / 2 ]")


def test_spaces_pauses_and_composition_do_not_count(scored):
    assert scored("u ɡãt͡ʃ", "u SIL g a\u0303 sp t͡ʃ").startswith("%FER 0.00 [ 0.00 / 3 ]")


def test_missing_hypotheses(scored):
    assert scored("u a\nv p", "u a", mode="all").startswith("%FER 45.83 [ 0.92 / 2 ] [PARTIAL]")
    assert scored("u a\nv p", "u a", mode="present").startswith("%FER 0.00 [ 0.00 / 1 ] [PARTIAL]")


def test_it_equals_panphons_own_distance():
    from panphon.distance import Distance

    def prepared(fields):
        text = "".join(c for c in "".join(fields) if c not in string.punctuation)
        return unicodedata.normalize("NFD", text).replace("g", "ɡ")

    panphon, rng = Distance(), random.Random(0)
    symbols = [*rng.sample(sorted(panphon_table().rows), 40), *"ptkgaiuãáçʰːˈ:.ʧɚ˥³\u0361\u0325"]
    for _ in range(100):
        ref, hyp = (rng.choices(symbols, k=rng.randrange(9)) for _ in range(2))
        errors = count_feature_errors([(ref, hyp)])
        expected = panphon.feature_edit_distance(prepared(hyp), prepared(ref))
        assert errors.distance == pytest.approx(expected)
        assert errors.num_phones == len(panphon.fm.ipa_segs(prepared(ref)))


def test_memory_does_not_grow_with_the_product_of_the_lengths():
    p, b, a = map(panphon_table().rows.get, "pba")
    tracemalloc.start()
    distance = feature_edit_distance([p, a] * 1500, [b, a] * 1500)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert distance == 1500 / 24
    assert peak < 3000 * 3000 / 2


def test_unknown_symbols_are_counted_and_named(scored, caplog):
    assert scored("u ʧaʧa:˥", "u aa").startswith("%FER 18.06 [ 0.54 / 3 ]")
    assert "ref: left out 3 symbol(s) for which panphon has no features: 2 of 'ʧ'" in caplog.text
    assert "1 of ':'" in caplog.text
    assert "ref has tones" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("u DH AH0 K AE1 T", "its phones are ARPAbet"),
        ("u dh ah k ae t", "its phones are ARPAbet"),
        ("u D@ k{t s{t", "it has '{', 'D', '@'"),
        ("u кот", "it has 'к'"),
        ("u the cat sat on the mat", "it is in English spelling"),
    ],
)
def test_text_that_is_not_ipa_is_refused(scored, text, cause):
    with pytest.raises(UserError, match=re.escape(f"hyp is not IPA, as {cause}")):
        scored("u ðə", text)


def test_choices_and_other_weights_are_refused(scored):
    with pytest.raises(UserError, match="u has sclite's marks"):
        scored("{ a / ə } (u)", "a (u)")
    with pytest.raises(UserError, match="leave out --folding"):
        scored("u a", "u a", folding="timit")


@pytest.mark.parametrize(("unit", "name"), [("word", "WER"), ("phone", "PER")])
def test_other_units_log_the_rate_and_print_their_three_lines(scored, caplog, unit, name):
    with caplog.at_level(logging.INFO):
        scored("u ɛyɛ papa", "u ɛyɛ baba", unit)  # a spelling that has letters of the IPA
        assert not caplog.text
        lines = scored("u p ə", "u b ə", unit).splitlines()
    assert [line.split()[0] for line in lines] == [f"%{name}", "%SER", "Scored"]
    assert "%FER 2.08" in caplog.text
