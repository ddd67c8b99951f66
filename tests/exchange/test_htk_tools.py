"""Features, labels, lattices and scores against HTK's own tools, where those are installed."""

import re

import numpy as np
import pytest
import soundfile
from htk_support import need, outside, run
from support import cli, table

from phonrec.exchange.htk_features import as_kind
from phonrec.formats.htk.parameters import Kind, Parameters, read_parameters, write_parameters


def hcopy(folder, source, target, **settings):
    (folder / "config").write_text("".join(f"{k.upper()} = {v}\n" for k, v in settings.items()))
    outside("HCopy", "-C", "config", source, target, cwd=folder)
    return read_parameters(folder / target)


def coded(folder, kind):
    soundfile.write(folder / "a.wav", np.random.default_rng(0).normal(0, 0.1, 4000), 16000)
    return hcopy(folder, "a.wav", "a", sourceformat="WAV", targetkind=kind, targetrate=100000)


@pytest.mark.parametrize("compressed", "FT")
@pytest.mark.parametrize("little", "FT")
def test_hcopy_and_we_read_each_others_files(tmp_path, compressed, little):
    plain = coded(tmp_path, "MFCC_0")
    theirs = hcopy(tmp_path, "a", "b", savecompressed=compressed, naturalwriteorder=little)
    kind = Kind.named("MFCC_0_K" + "_C" * (compressed == "T"))
    write_parameters(tmp_path / "c", Parameters(plain.frames, 0.01, kind), "><"[little == "T"])
    for found in (theirs, hcopy(tmp_path, "c", "d", naturalreadorder=little)):
        np.testing.assert_allclose(found.frames, plain.frames, atol=1e-3)
        assert found[1:] == plain[1:]


@pytest.mark.parametrize(
    ("stored", "target"),
    [
        ("MFCC_0", "MFCC_0_D_A_Z"),
        ("MFCC_E", "MFCC_E_D_A_T_Z"),
        ("PLP_0_D", "PLP_0_D_A"),
        ("MFCC_E", "MFCC_E_D_N"),
    ],
)
def test_kinds_are_converted_as_hlist_converts_them(tmp_path, stored, target):
    ours = as_kind(coded(tmp_path, stored), Kind.named(target), tmp_path).frames
    (tmp_path / "config").write_text(f"TARGETKIND = {target}\n")
    printed = outside("HList", "-C", "config", "-r", "a", cwd=tmp_path)
    np.testing.assert_allclose(ours, np.loadtxt(printed.splitlines()), atol=1e-4)


def test_hled_and_hdman_read_awkward_words(tmp_path):
    words = ["'em", '"quote', "7", ".", "ça", "a\\b", "<s>x"]
    (tmp_path / "text").write_text(f"u {' '.join(words)}\n")
    (tmp_path / "lexicon").write_text("".join(f"{word} p{i}\n" for i, word in enumerate(words)))
    run("convert labels", tmp_path / "text", tmp_path / "a.mlf")
    run("convert lexicon", tmp_path / "lexicon", tmp_path / "dict")
    (tmp_path / "edits").write_text("EX\n")
    outside("HLEd", "-d", "dict", "-i", "b.mlf", "edits", "a.mlf", cwd=tmp_path)
    run("convert labels", tmp_path / "b.mlf", tmp_path / "phones")
    assert table(tmp_path / "phones") == {"u": [f"p{i}" for i in range(len(words))]}
    outside("HDMan", "theirs", "dict", cwd=tmp_path)
    run("convert lexicon", tmp_path / "theirs", tmp_path / "lexicon2")
    assert table(tmp_path / "lexicon2") == table(tmp_path / "lexicon")


def test_the_summary_is_hresults_own(tmp_path):
    need("HResults")
    random = np.random.default_rng(0)
    for name, extension in (("ref", "lab"), ("hyp", "rec")):
        rows = (
            f"u{i} {' '.join(random.choice(list('abcd'), random.integers(1, 12)))}"
            for i in range(400)
        )
        (tmp_path / name).write_text("\n".join(rows))
        run("convert labels", "--extension", extension, tmp_path / name, tmp_path / f"{name}.mlf")
    (tmp_path / "words").write_text("a\nb\nc\nd\n")
    theirs = outside("HResults", "-I", "ref.mlf", "words", "hyp.mlf", cwd=tmp_path)
    ours = cli("score", "--summary", "htk", "ref.mlf", "hyp.mlf", cwd=tmp_path).stdout
    assert re.sub("Date.*", "", ours) == re.sub("Date.*", "", theirs)


def test_lattices_go_to_hlrescore_and_come_from_hvite(recipe, tmp_path):
    need("HLRescore")
    model, data = recipe / "exp/tri1", recipe / "data/test"
    run("export htk", model, tmp_path)
    run("convert lattices", model / "decode_test", tmp_path / "ours")
    lattices = sorted((tmp_path / "ours").glob("*.lat"))
    scale, penalty = map(float, re.findall(r"(?:lmscale|wdpenalty)=(\S+)", lattices[0].read_text()))
    weights = ["-C", "config", "-s", scale, "-p", penalty]
    outside("HLRescore", "-f", *weights, "-i", "best.mlf", "dict", *lattices, cwd=tmp_path)
    run("convert labels", tmp_path / "best.mlf", tmp_path / "best")
    assert table(tmp_path / "best") == table(model / "decode_test/hyp.txt")

    run("convert features", "--model", model, data, tmp_path)
    outside("HBuild", "-t", "<s>", "</s>", "dict", "network", cwd=tmp_path)
    (tmp_path / "theirs").mkdir()
    files = [
        "-C",
        "config",
        "-H",
        "hmmdefs",
        "-S",
        "features.scp",
        "-w",
        "network",
        "-i",
        "out.mlf",
    ]
    search = ["-n", 4, 1, "-z", "lat", "-l", "theirs", "-s", 8, "-p", -20, "-t", 300]
    outside("HVite", *files, *search, "dict", "tiedlist", cwd=tmp_path)
    run("convert labels", tmp_path / "out.mlf", tmp_path / "heard")
    run("convert lattices", "--n", 1, tmp_path / "theirs", tmp_path / "back")
    best = {key[:-2]: words for key, words in table(tmp_path / "back/nbest/text").items()}
    assert best == table(tmp_path / "heard")
    assert len(best) == len(lattices)
