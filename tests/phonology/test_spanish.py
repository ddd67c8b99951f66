import gzip

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from support import call, cli, table

from phonrec.phonology.feature_groups import FeatureGroups
from phonrec.phonology.feature_table import phf_table
from phonrec.phonology.government import GpTable
from phonrec.phonology.letter_to_sound import SpanishRules
from phonrec.phonology.tables import DATA

UNITS = "a e i o u p t k b d g f z s j ch l ll r rr m n ñ sil"
CASTILIAN = SpanishRules()
WORDS = """queso k e s o; guerra g e rr a; pingüino p i n g u i n o; agua a g u a; gente j e n t e;
guía g i a; acción a k z i o n; cinco z i n k o; hacha a ch a; ahora a o r a; huevo u e b o;
hielo i e l o; rosa rr o s a; pero p e r o; honra o n rr a; israel i s rr a e l; y i; rey rr e i;
reyes rr e ll e s; calle k a ll e; cónyuge k o n ll u j e; examen e k s a m e n;
xilófono s i l o f o n o; niño n i ñ o; NIN\u0303O n i ñ o; méxico m e j i k o; h a ch e;
21 b e i n t i u n o; 105 z i e n t o z i n k o; 07 z e r o s i e t e; ça"""


@pytest.mark.parametrize("entry", WORDS.split(";"))
def test_letter_to_sound(entry):
    word, *phones = entry.split()
    assert CASTILIAN.pronounce(word) == phones


@given(st.text("abcdefghijklmnñopqrstuvwxyzáéíóúü0123456789", max_size=12))
def test_any_spanish_word_has_the_units_and_seseo_only_turns_z_into_s(word):
    phones = CASTILIAN.pronounce(word)
    assert set(phones) <= set(UNITS.split())
    assert phones or not word.strip("h")
    assert SpanishRules(seseo=True).pronounce(word) == ["s" if p == "z" else p for p in phones]


def test_each_table_tells_the_24_units_apart():
    phf, units = phf_table(DATA / "phf_es.txt"), UNITS.split()
    groups = FeatureGroups.read(DATA / "groups_es.txt").features_of(units, DATA)
    elements = GpTable.read(DATA / "gp_es.txt").states_of(units, DATA)
    for features in (phf.values[phf.rows_of(units, DATA)], groups, elements):
        assert len(np.unique(features, axis=0)) == 24


@pytest.mark.slow
def test_the_demo_reads_the_spanish_prompts_and_skips_the_english_rules(tmp_path):
    numbers = [2, 3, 5, 12]
    prompts = {f"p{a}_{b}": f"Marque {a} contrasena {b}." for a in numbers for b in numbers}
    lines = [f"{name}: {text}" for name, text in prompts.items()] + ["twice: cero", "twice: diez"]
    (tmp_path / "core-sounds-es.txt.gz").write_bytes(gzip.compress("\n".join(lines).encode()))
    for name in [*prompts, "twice"]:
        soundfile.write(tmp_path / f"{name}.wav", np.zeros(800), 8000)
    cli("new", "demo", demo := tmp_path / "demo")
    done = call(demo / "run.sh", "--lang", "es", "--corpus", tmp_path, "--stop-stage", 1)
    assert done.returncode == 0, done.stderr
    lexicon = table(demo / "data/local/dict/lexicon.txt")
    assert set(lexicon) == {"<UNK>", "marque", "contraseña", "dos", "tres", "cinco", "doce"}
    assert lexicon["doce"] == ["d", "o", "s", "e"]
    stage_10 = ["steps/recipe/overlap.sh", "data/local/dict", "data/lang_prons", "exp/tri1_ali"]
    done = call(*stage_10, cwd=demo)
    assert (done.returncode, "Skipped: the built-in overlap table" in done.stderr) == (0, True)
