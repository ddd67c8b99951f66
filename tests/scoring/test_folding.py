import random

import kaldialign
import pytest

from phonrec._errors import UserError
from phonrec.phonology.folding import Folding
from phonrec.scoring.commands import SummaryOptions, score

TIMIT = """
aa ae ah ao aw ax ax-h axr ay b bcl ch d dcl dh dx eh el em en eng epi er ey f g gcl h# hh hv
ih ix iy jh k kcl l m n ng nx ow oy p pau pcl q r s sh t tcl th uh uw ux v w y z zh
"""


@pytest.fixture
def scored(tmp_path, capsys):
    def printed(ref, hyp, table=None, **options):
        (tmp_path / "ref").write_text(ref)
        (tmp_path / "hyp").write_text(hyp)
        if table is not None:
            (tmp_path / "table").write_bytes(table if isinstance(table, bytes) else table.encode())
        options.setdefault("folding", "timit" if table is None else str(tmp_path / "table"))
        score(tmp_path / "ref", tmp_path / "hyp", options=SummaryOptions(**options))
        return capsys.readouterr().out

    return printed


def test_timit_has_61_labels_48_units_and_39_classes():
    folding, labels = Folding.read("timit"), TIMIT.split()
    units = {folding.unit_of.get(label, label) for label in labels} - {"-"}
    assert (len(labels), len(units), len(set(folding.scored(labels)))) == (61, 48, 39)
    assert {"cl", "vcl"} < units
    assert set(folding.scored(units)) == set(folding.scored(labels))


@pytest.mark.parametrize(
    ("ref", "hyp", "options", "counts"),
    [
        ("u h# q ao tcl t ix pau", "u sil aa cl t ih vcl", {}, "0.00 [ 0 / 6,"),
        ("u H# AO ZH", "u sil aa s", {}, "33.33 [ 1 / 3,"),
        ("u h# ao tcl t", "u aa d epi", {"ignore": "sil"}, "50.00 [ 1 / 2,"),
        ("{ ao / iy } (pau) q el (u)", "aa l (u)", {}, "0.00 [ 0 / 3,"),
        ("u ao", "u aa", {"folding": "", "unit": "phone"}, "100.00 [ 1 / 1,"),
    ],
)
def test_both_sides_are_folded(scored, ref, hyp, options, counts):
    assert scored(ref, hyp, **options).startswith(f"%PER {counts}")


@pytest.mark.parametrize(
    "table",
    [
        "ao aa\nq -\n",
        "ao\tao\taa\nb\tb\tb\nq\n",  # as Kaldi's phones.60-48-39.map
        "label,trained,scored\r\nao,ao,aa\r\n,,\r\nq,,\r\n",
        '"AO";"AA"\n\n"Q";"-"\n',
        "My phone classes for scoring\nao aa\nq -\nb b\n",
        "# 61 to 39\nao -> aa\nq -> -\n".encode("utf-16"),
    ],
)
def test_a_table_may_be_written_in_several_ways(scored, table):
    assert scored("u b q ao iy", "u b aa ih", table).startswith("%PER 33.33 [ 1 / 3,")


def test_case_counts_if_the_table_tells_phones_apart_by_it(scored):
    assert scored("u E e", "u a a", "E a\ne i\n").startswith("%PER 50.00 [ 1 / 2,")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("ao aa\nao ah\n", "table:2.*folded otherwise"),
        ("ao ao aa\nix ih\nel el l\n", "table:2.*all rows alike"),
        ("# nothing\n", "no rows"),
    ],
)
def test_an_ambiguous_table_is_refused(scored, table, message):
    with pytest.raises(UserError, match=message):
        scored("u ao", "u aa", table)


def test_folding_in_the_scorer_is_folding_the_files_first(scored):
    chance = random.Random(0)
    for _ in range(20):
        classes = {phone: chance.choice("xyz-") for phone in "abcdef"}
        ref, hyp = (["g", *chance.choices("abcdefg", k=12)] for _ in range(2))
        folded = [[classes.get(p, p) for p in s if classes.get(p) != "-"] for s in (ref, hyp)]
        errors = kaldialign.edit_distance(*folded)["total"]
        table = "".join(f"{phone} {name}\n" for phone, name in classes.items())
        printed = scored(" ".join(["u", *ref]), " ".join(["u", *hyp]), table)
        assert f"[ {errors} / {len(folded[0])}," in printed
