"""Kaldi's own scripts on what we export. These need a built Kaldi in $KALDI_ROOT, and minutes."""

import os
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import call, cli, table

from phonrec.formats.kaldi.ark import COMPRESSIONS, load, read_ark, read_scp, scan_ark, write_ark
from phonrec.formats.kaldi.lattice import read_lattices, write_lattices
from phonrec.formats.text import write_table
from phonrec.scoring.results import Result

KALDI = Path(os.environ.get("KALDI_ROOT", ""))
pytestmark = [
    pytest.mark.skipif("KALDI_ROOT" not in os.environ, reason="no Kaldi; set KALDI_ROOT"),
    pytest.mark.xdist_group("kaldi"),
]


@pytest.fixture(scope="module")
def an4(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("an4") / "recipe"
    cli("new", "an4", folder)
    done = call(folder / "run.sh", "--corpus", shared / "corpora/an4", "--stop-stage", 6)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def in_kaldi(tmp_path):
    """Runs a line in a Kaldi recipe's folder."""
    for name in ("steps", "utils"):
        (tmp_path / name).symlink_to(KALDI.resolve() / "egs/wsj/s5" / name)
    folders = [*KALDI.resolve().glob("src/*bin"), KALDI.resolve() / "tools/openfst/bin"]
    path = shlex.quote(":".join(map(str, [*folders, tmp_path / "utils"])))
    (tmp_path / "path.sh").write_text(f"export PATH={path}:$PATH LC_ALL=C\n")

    def run(line):
        done = call("bash", "-c", f". ./path.sh && {line}", cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr

    return run


@pytest.mark.parametrize("system", ["tri1", "tri2", "tri3"])
def test_kaldi_decodes_an4_with_our_model_as_well_as_we_do(an4, in_kaldi, tmp_path, system):
    exp, ours = tmp_path / "exp", Result.read(an4 / "exp" / system / "decode_test")
    cli("export", "kaldi", "--lang", an4 / "data/lang_prons", an4 / "exp" / system, exp)
    in_kaldi(f"utils/copy_data_dir.sh {an4}/data/test test")
    in_kaldi("utils/validate_lang.pl exp/lang")
    in_kaldi("utils/mkgraph.sh exp/lang exp exp/own_graph")
    lmwt, wip = ours.weights
    search = f"--nj 1 --beam 20 --lattice-beam 8 --acwt {ours.settings['acwt']} --skip-scoring true"
    weights = f"--min-lmwt {lmwt} --max-lmwt {lmwt} --word-ins-penalty {wip} --stats false"

    def gap(script, graph):
        in_kaldi(f"steps/{script} {search} exp/{graph} test exp/decode")
        in_kaldi(f"steps/scoring/score_kaldi_wer.sh {weights} test exp/{graph} exp/decode")
        rate = float((exp / "decode/scoring_kaldi/best_wer").read_text().split()[1])
        print(f"{system}, {script}, {graph}: {rate:.2f}; ours {ours.counts['word'].rate:.2f}")
        shutil.rmtree(exp / "decode")
        return abs(rate - ours.counts["word"].rate)

    script = "decode.sh"
    if system == "tri3":
        # Kaldi's own transforms change a dozen hypotheses, for better and for worse.
        assert gap("decode_fmllr.sh", "graph") < 1.5
        shutil.copy(an4 / "exp/tri3/decode_test/trans.ark", tmp_path / "trans.1")
        (tmp_path / "num_jobs").write_text("1\n")
        script += " --transform-dir ."
    assert max(gap(script, "own_graph"), gap(script, "graph")) < 0.3


@pytest.mark.parametrize("kind", ["", *COMPRESSIONS])
def test_kaldi_and_we_read_each_others_features_alike(kaldi, in_kaldi, tmp_path, kind):
    plain = kaldi / "expected/mfcc.ark"
    options = f"--compress=true --compression-method={COMPRESSIONS[kind]}" if kind else ""
    in_kaldi(f"copy-feats {options} ark:{plain} ark:theirs")
    write_ark(tmp_path / "ours", read_ark(plain), binary=bool(kind), compression=kind)
    for name in ("theirs", "ours"):
        places = {key: f"{name}:{at}[3:9,1:4]" for key, at, _ in scan_ark(tmp_path / name)}
        write_table(tmp_path / "part.scp", places)
        in_kaldi("copy-feats scp:part.scp ark,t:part.txt")
        expected = dict(read_ark(tmp_path / "part.txt"))
        for key, place in read_scp(tmp_path / "part.scp").items():
            np.testing.assert_allclose(load(place), expected[key], atol=1e-4)


@pytest.mark.parametrize("binary", [True, False])
def test_kaldi_finds_its_best_paths_in_our_copy_of_its_lattices(kaldi, in_kaldi, tmp_path, binary):
    write_lattices(tmp_path / "lat", read_lattices(kaldi / "expected/tri1.lat.ark"), binary)
    in_kaldi("lattice-best-path --lm-scale=12 ark:lat ark,t:best")
    assert table(tmp_path / "best") == table(kaldi / "expected/tri1.best.int")
