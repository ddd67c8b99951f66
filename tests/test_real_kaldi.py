"""Kaldi's own scripts on what we export. These need a built Kaldi in $KALDI_ROOT, and minutes."""

import os
import shlex
from pathlib import Path

import pytest
from support import call, cli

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
    script, (lmwt, wip) = "decode_fmllr.sh" if system == "tri3" else "decode.sh", ours.weights
    search = f"--nj 1 --beam 20 --lattice-beam 8 --acwt {ours.settings['acwt']} --skip-scoring true"
    weights = f"--min-lmwt {lmwt} --max-lmwt {lmwt} --word-ins-penalty {wip} --stats false"
    for graph in ("own_graph", "graph"):
        in_kaldi(f"steps/{script} {search} exp/{graph} test exp/decode_{graph}")
        in_kaldi(f"steps/scoring/score_kaldi_wer.sh {weights} test exp/{graph} exp/decode_{graph}")
        rate = float((exp / f"decode_{graph}/scoring_kaldi/best_wer").read_text().split()[1])
        print(f"{system}, {graph}: Kaldi {rate:.2f}, phonrec {ours.counts['word'].rate:.2f}")
        # The two estimate their transforms on different passes.
        assert rate == pytest.approx(ours.counts["word"].rate, abs=1.0 if system == "tri3" else 0.5)
