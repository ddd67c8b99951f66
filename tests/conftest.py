import os
import shutil
import subprocess
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import support
from hypothesis import HealthCheck, settings
from kaldi_support import contents, lay_out_recipe
from preloading import serving
from support import ROOT, SCRIPT_VARIABLES, SMALL_SIZES, call, cli, steady_environment
from synthetic_speech import LEXICON, write_corpus

from phonrec.formats.arpa import write_arpa
from phonrec.lm.kneser_ney import train_ngram

# Seeded, and without deadlines: a kernel's first call compiles it.
settings.register_profile(
    "phonrec",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("phonrec")


@pytest.fixture(scope="session", autouse=True)
def servers():
    """`cli` and `call` fork their commands as run.sh does, which spares each its imports."""
    variables = steady_environment()
    with serving(variables) as commands, serving(variables | SCRIPT_VARIABLES) as scripts:
        support.servers.update(commands=commands, scripts=scripts)
        yield


@pytest.fixture(autouse=True)
def _variables_are_put_back():
    """A command or a library that a test calls may set some, and the servers would then refuse."""
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture(scope="session")
def shared():
    path = Path(os.environ.get("PHONREC_SHARED", ROOT.parent / "shared"))
    if not (path / "formats/kaldi").is_dir():
        pytest.skip(f"no shared test data in {path}; set PHONREC_SHARED")
    return path


@pytest.fixture(scope="session")
def kaldi(shared):
    return shared / "formats/kaldi"


@pytest.fixture
def theirs(kaldi, tmp_path):
    """Kaldi's recipe folder. No test may change what is there."""
    before = contents(root := lay_out_recipe(kaldi, tmp_path / "s5"))
    yield root
    assert contents(root) == before


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    return write_corpus(tmp_path_factory.mktemp("My Corpus"))


@pytest.fixture(scope="session")
def recipe(tmp_path_factory, corpus):
    """Stage 8 and all that it needs, run from elsewhere, in a folder whose name needs quoting."""
    home = tmp_path_factory.mktemp("home")
    folder = home / "zoë's <b>recipe"
    cli("new", "librispeech", folder)
    relative = os.path.relpath(corpus, home)
    command = [folder / "run.sh", "--corpus", relative, "--mixture-sweep", "1 2", *SMALL_SIZES]
    command += ["--stage", "8", "--stop-stage", "8", "--controls", "true", "--together", "false"]
    done = subprocess.run(command, cwd=home, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    (folder / "messages.txt").write_text(done.stderr)
    return folder


@pytest.fixture(scope="session")
def big_lm(tmp_path_factory):
    """In lower case. LEA sounds like LEE and is new to the recipe; it always follows TALL."""
    words = [word.lower() for word in LEXICON]
    texts = [" ".join(own) for own in np.random.default_rng(0).choice(words, (3000, 5))]
    texts += [words[0]] * 1000  # so that the one n-gram which pruning keeps is not TALL LEA
    model = train_ngram([text.replace("tall lee", "tall lea").split() for text in texts], 3)
    write_arpa(path := tmp_path_factory.mktemp("lm") / "big lm.arpa", model)
    return path


@pytest.fixture(scope="session")
def done(recipe, big_lm, tmp_path_factory):
    """A copy of it, run on to the end."""
    folder = shutil.copytree(recipe, tmp_path_factory.mktemp("methods") / "zoë's recipe")
    options = ["--together", "true", "--overlap-adapt", "true", "--controls", "true"]
    options += ["--ablations", "true", "--big-lm", big_lm, "--big-lm-ngrams", 1]
    finished = call(folder / "run.sh", "--stage", 9, *options, *SMALL_SIZES)
    assert finished.returncode == 0, finished.stderr
    return folder


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker takes all the tests that share the trained recipe, so that it is run once."""
    for item in items:
        if "recipe" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("recipe"))
            item.add_marker(pytest.mark.slow)
