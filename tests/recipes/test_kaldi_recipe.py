"""run.sh --kaldi, on a folder in Kaldi's layout."""

import shutil

import pytest
from kaldi_support import contents
from support import call, cli, one_line_error, refusal, table, tsv

from phonrec.exchange.kaldi_export import KaldiExportOptions, export_kaldi


@pytest.fixture
def theirs(recipe, tmp_path):
    root = tmp_path / "their s5"
    for name in ("train", "dev", "test"):
        shutil.copytree(recipe / "data" / name, root / "data" / name)
        for index in ("feats.scp", "cmvn.scp"):  # with relative paths
            path = root / "data" / name / index
            path.write_text(path.read_text().replace(f"{recipe.resolve()}/", ""))
    shutil.copytree(recipe / "data/lang_prons", root / "data/lang_test")
    for system in ("tri1", "tri3"):
        export_kaldi(recipe / "exp" / system, root / "exp" / system, options=KaldiExportOptions())
    before = contents(root)
    yield root
    assert contents(root) == before


def test_the_baselines_come_from_kaldi_and_score_as_they_did(recipe, theirs, tmp_path):
    cli("new", "custom", new := tmp_path / "new")
    done = call(new / "run.sh", "--kaldi", theirs.name, "--nj", 1, "--stop-stage", 6, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    rows = tsv(new / "exp/results.tsv")
    assert rows == [r for r in tsv(recipe / "exp/results.tsv") if r["system"] in ("tri1", "tri3")]
    assert table(new / "exp/tri3/ali.scp").keys() == table(theirs / "data/train/text").keys()
    lexicons = (folder / "data/local/dict_prons/lexicon.txt" for folder in (new, recipe))
    assert len({frozenset(path.read_text().splitlines()) for path in lexicons}) == 1
    for flags, message in [
        (("--lm", "train"), "--lm has no effect"),
        (("--kaldi-tri3", "exp/tri4"), "name yours with --kaldi-tri3"),
        (("--kaldi-tri3", "exp/tri1", "--stage", 7), "stage 6 ran with another --kaldi-tri3"),
    ]:
        assert message in one_line_error(call(new / "run.sh", "--kaldi", theirs, *flags))


def test_no_step_takes_kaldis_folders_as_its_output(theirs):
    sets = [theirs / "data" / name for name in ("train", "dev", "test")]
    lang, exp = theirs / "data/lang_test", theirs / "exp/tri1"
    assert "would write over" in refusal("import-kaldi", theirs / "data", lang, *sets)
    assert "a model of Kaldi's" in refusal("align-si", sets[0], lang, exp, exp)
