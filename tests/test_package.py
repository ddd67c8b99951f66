import ast
import os
import sys

from support import ROOT, call

# A package imports only from rows above its own.
LAYERS = [
    "formats",
    "jobs",
    "phonology",
    "corpora features lm scoring",
    "search",
    "acoustic",
    "phf ktss overlap mehmm correction",
    "exchange report",
    "cli",
]


def test_packages_import_only_from_the_rows_above():
    row = {name: index for index, names in enumerate(LAYERS) for name in names.split()}
    for path in (ROOT / "src/phonrec").glob("*/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("phonrec."):
                own, other = path.parent.name, node.module.split(".")[1]
                assert other == own or row.get(other, -1) < row[own], f"{path} imports {other}"


def test_only_training_a_network_imports_jax():
    modules = (
        "phonrec.phf.extract, phonrec.phf.train_mllt, phonrec.acoustic.decode, phonrec.report.write"
    )
    assert (
        call(sys.executable, "-c", f"import sys, {modules}; print('jax' in sys.modules)").stdout
        == "False\n"
    )


def test_a_wheel_lays_out_a_recipe_that_runs(tmp_path, corpus):
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"]
    done = call(*pip, "--target", tmp_path / "site", ROOT)
    assert done.returncode == 0, done.stderr
    assert not list((tmp_path / "site/phonrec/recipes/egs").glob("*/exp"))
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    where = call(sys.executable, "-c", "import phonrec; print(phonrec.__file__)", env=env).stdout
    assert where.startswith(str(tmp_path))
    for name in (path.name for path in (ROOT / "egs").iterdir()):
        assert (
            call(sys.executable, "-m", "phonrec", "new", name, tmp_path / name, env=env).returncode
            == 0
        )
    done = call(tmp_path / "librispeech/run.sh", "--corpus", corpus, "--stop-stage", 2, env=env)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "librispeech/data/test/cmvn.scp").exists()
    assert (tmp_path / "librispeech/exp/report.html").exists()
