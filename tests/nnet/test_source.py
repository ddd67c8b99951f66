"""Starting from the model in the package."""
# ruff: noqa: RUF001

import numpy as np
import pytest
from support import ROOT, cli, refusal

from phonrec import UserError
from phonrec.features.pipeline import list_items
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.nnet.networks import STRIDE, affine
from phonrec.nnet.residual_tdnn import FEATURES
from phonrec.nnet.source import Source
from phonrec.phonology.derived_phf import derived_phf_table
from phonrec.phonology.feature_table import phf_table
from phonrec.phonology.tables import DATA

pytestmark = pytest.mark.xdist_group("source")


@pytest.fixture(scope="module")
def folder(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    paths = sorted((shared / "corpora/libri-small/dev").rglob("*.ogg"))[:8]
    (folder / "data").mkdir()
    (folder / "data/wav.scp").write_text("".join(f"{path.stem} {path}\n" for path in paths))
    (folder / "data/utt2spk").write_text("".join(f"{path.stem} one\n" for path in paths))
    (folder / "mfcc.conf").write_text("--use-energy=false\n")
    cli("make-mfcc", "--nj", 1, "--mfcc-config", "mfcc.conf", "data", cwd=folder)
    cli("prepare-source", "builtin", "data", "source", cwd=folder)
    cli("make-source-feats", "--nj", 1, "data", "source", "heard", "feats", cwd=folder)
    cli("compute-cmvn-stats", "heard", cwd=folder)
    return folder


def test_phones_are_scored_by_their_features_before_any_training(folder):
    source = Source.load(folder / "source", data := DataDir(folder / "heard"))
    items, table = list_items(data), derived_phf_table([*"snaeiou"])
    matrix, bias = source.outputs_for(table, items[1:])
    ((_, frames),) = source.pipeline.load(items[:1])
    hidden = source.network.hidden(source.weights, frames, STRIDE)
    chosen = np.array(table.phones)[(hidden @ matrix + bias).argmax(axis=1)]
    logits, names = affine(source.weights, FEATURES, hidden), source.table.inventory.features
    expected = {"fricative": "s", "nasal": "n", "vowel": "a e i o u", "silence": "sil"}
    for feature, phones in expected.items():
        is_sure = logits[:, names.index(feature)] > 1
        assert is_sure.any()
        assert np.isin(chosen[is_sure], phones.split()).mean() > 0.7, feature


def test_features_keep_their_outputs_whatever_their_column(folder):
    source = Source.load(folder / "source", DataDir(folder / "heard"))
    table = derived_phf_table(["r", "ǀ"])
    first = source.first_weights({FEATURES: len(table.inventory.features)}, table)
    ours, theirs = (own.inventory.features.index("trill") for own in (table, source.table))
    assert ours != theirs
    name = f"{FEATURES}.matrix"
    assert (first[name][:, ours] == source.weights[name][:, theirs]).all()
    assert not first[name][:, table.inventory.features.index("click")].any()
    assert (first["hidden0.matrix"] == source.weights["hidden0.matrix"]).all()


def test_phones_of_another_feature_system_are_described_in_the_sources(folder):
    source = Source.load(folder / "source", DataDir(folder / "heard"))
    english, _ = tables = phf_table(), phf_table(DATA / "phf_spe.txt")
    assert source.table_of_phones(["SIL", "AA_B", "SH_E"], tables[::-1]) is english
    derived = source.table_of_phones(["SIL", "SPN", "ʂ_B", "ɱ_I", "a_E"], tables)
    assert derived.values[derived.phones.index("ɱ"), derived.inventory.features.index("nasal")]
    assert source.table_of_phones(["SIL", "PH1_B", "PH2_E"], tables) is None


def test_other_features_and_a_model_without_a_network_are_refused(folder):
    with pytest.raises(UserError, match="make_source_feats"):
        Source.load(folder / "source", DataDir(folder / "data"))
    given = ROOT / "tests/stored/1/sat", "data", "out"
    assert "no network to start from" in refusal("prepare-source", *given, cwd=folder)
