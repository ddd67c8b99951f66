"""utils/copy_data_dir.sh and utils/combine_data.sh."""

import numpy as np
import pytest
from manifest_support import record
from support import ROOT, call

from phonrec.cli.main import main
from phonrec.formats.kaldi.ark import write_ark
from phonrec.formats.text import write_table


def files(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".ark")
    return {str(path.relative_to(folder)): path.read_text() for path in paths}


def data_dir(path, speaker, numbers="12", dim=3, **more):
    """`more` has further files, with _ for the dot or the slash in their names."""
    keys = [f"{speaker}-{n}" for n in numbers]
    (path / "conf").mkdir(parents=True)
    tables = {
        "utt2spk": dict.fromkeys(keys, speaker),
        "spk2utt": {speaker: " ".join(keys)},
        "text": dict.fromkeys(keys, "so we"),
        "wav.scp": {key: path.parent / f"{key}.wav" for key in keys},
        "feats.scp": write_ark(path / "f.ark", [(key, np.ones((2, dim))) for key in keys]),
        "cmvn.scp": write_ark(path / "c.ark", [(speaker, np.ones((2, dim + 1)))]),
    }
    for name, table in tables.items():
        write_table(path / name, table)
    (path / "phones.ctm").write_text("".join(f"{k} 1 {t} 1 s\n" for k in keys for t in (9, 10)))
    (path / "conf/mfcc.conf").write_text("--use-energy=false\n")
    for name, text in more.items():
        (path / name.replace("conf_", "conf/").replace("_", ".")).write_text(text)
    return path


@pytest.fixture
def run(capsys):
    def run(*line, status=0):
        assert main(list(map(str, line))) == status
        return capsys.readouterr().err

    return run


def test_a_copy_renames_utterances_and_speakers_in_every_table(tmp_path):
    source = data_dir(tmp_path / "a", "ann", readings="ann-2 { so / oh } we\n")
    before = files(source)
    flags = [
        "--spk-prefix=x-",
        "--utt-prefix",
        "x-",
        "--utt-suffix=_1",
        "--validate-opts",
        "--no-wav",
    ]
    done = call(ROOT / "utils/copy_data_dir.sh", *flags, source, tmp_path / "b", cwd=tmp_path)
    assert (done.returncode, files(source)) == (0, before)
    expected = {
        name: text.replace("ann-1 ", "x-ann-1_1 ").replace("ann-2 ", "x-ann-2_1 ")
        for name, text in before.items()
    }
    expected |= {
        "utt2spk": "x-ann-1_1 x-ann\nx-ann-2_1 x-ann\n",
        "spk2utt": "x-ann x-ann-1_1 x-ann-2_1\n",
        "utt2uniq": "x-ann-1_1 ann-1\nx-ann-2_1 ann-2\n",
        "cmvn.scp": f"x-{before['cmvn.scp']}",
    }
    assert files(tmp_path / "b") == expected


def test_recordings_with_segments_keep_their_ids(tmp_path, run):
    segments = "ann-1 r 0 1\nann-2 r 1 2\n"
    source = data_dir(tmp_path / "a", "ann", segments=segments, wav_scp="r sox r.wav - |\n")
    run("copy-data-dir", "--utt-suffix", "b", source, tmp_path / "b")
    copied = files(tmp_path / "b")
    assert (copied["segments"], copied["wav.scp"]) == (
        segments.replace(" r", "b r"),
        "r sox r.wav - |\n",
    )


@pytest.mark.parametrize("command", ["copy-data-dir", "combine-data"])
def test_nothing_of_a_source_or_of_the_user_is_lost(tmp_path, run, command):
    def line(source, target):
        return (
            (command, source, target) if command == "copy-data-dir" else (command, target, source)
        )

    source = data_dir(tmp_path / "a", "ann")
    target = data_dir(tmp_path / "b", "bob", notes_txt="mine", readings="bob-1 so\n")
    original, earlier = files(source), files(target)
    for _ in range(2):  # the second run changes nothing, and so makes no backup
        run(*line(source, target))
    backup = {
        f".backup/{n}": t for n, t in earlier.items() if n not in ("notes.txt", "conf/mfcc.conf")
    }
    assert files(target) == original | backup | {"notes.txt": "mine"}
    (tmp_path / "link").symlink_to(source)
    assert "is also an input" in run(*line(source, tmp_path / "link"), status=1)
    linked = data_dir(tmp_path / "c", "cy")
    (linked / "conf/mfcc.conf").write_text("--num-ceps=20\n")
    (tmp_path / "d").mkdir()
    (tmp_path / "d/conf").symlink_to(source / "conf")
    assert "through a link" in run(*line(linked, tmp_path / "d"), status=1)
    assert files(source) == original


def test_combining_joins_every_table_and_makes_up_segments(tmp_path, run):
    first = data_dir(tmp_path / "a", "bob", utt2age="bob-1 3\nbob-2 3\n", spk2gender="bob m\n")
    more = {"segments": "ann-1 r 0 1\n", "wav_scp": "r /r.wav\n", "readings": "ann-1 so\n"}
    more |= {
        "utt2age": "ann-1 5\n",
        "utt2uniq": "ann-1 u\n",
        "conf_mfcc_conf": "--use-energy=F # \n",
    }
    second = data_dir(tmp_path / "b", "ann", "1", **more)
    for n in (1, 2):
        record(tmp_path / f"bob-{n}.wav", seconds=n / 2)
    said = run("combine-data", "--extra-files", "utt2age", tmp_path / "c", first, second)
    joined, first_files, second_files = map(files, (tmp_path / "c", first, second))
    assert "spk2gender is left out" in said
    assert joined.pop("segments") == "ann-1 r 0 1\nbob-1 bob-1 0 0.5\nbob-2 bob-2 0 1.0\n"
    assert joined.pop("utt2uniq") == "ann-1 u\nbob-1 bob-1\nbob-2 bob-2\n"
    assert joined.pop("wav.scp") == first_files["wav.scp"] + "r /r.wav\n"
    assert "--use-energy" in joined.pop("conf/mfcc.conf")
    names = (
        "utt2spk",
        "spk2utt",
        "text",
        "feats.scp",
        "cmvn.scp",
        "phones.ctm",
        "readings",
        "utt2age",
    )
    assert joined == {name: second_files[name] + first_files.get(name, "") for name in names}


def test_statistics_of_a_speaker_in_two_sources_are_left_out(tmp_path, run):
    sources = data_dir(tmp_path / "a", "ann", "1"), data_dir(tmp_path / "b", "ann", "2")
    assert "compute_cmvn_stats.sh" in run("combine-data", tmp_path / "c", *sources)
    joined = files(tmp_path / "c")
    assert (joined["spk2utt"], "cmvn.scp" in joined) == ("ann ann-1 ann-2\n", False)
    (sources[0] / "feats.scp").unlink()
    assert "feats.scp is left out" in run("combine-data", tmp_path / "d", *sources)
    assert not {"feats.scp", "conf/mfcc.conf"} & files(tmp_path / "d").keys()


def test_the_result_is_fixed_unless_that_is_skipped(tmp_path, run):
    source = data_dir(tmp_path / "a", "ann", text="ann-1 so\n")
    run("combine-data", "--skip-fix", "true", tmp_path / "b", source)
    run("combine-data", tmp_path / "c", source)
    assert files(tmp_path / "b") == files(source)
    assert files(tmp_path / "c")["phones.ctm"] == "ann-1 1 9 1 s\nann-1 1 10 1 s\n"
    assert "'ann-2' is not in text" in run("copy-data-dir", source, tmp_path / "d", status=1)
    run("copy-data-dir", "--validate-opts", "--no-text", source, tmp_path / "d")


@pytest.mark.parametrize(
    ("speaker", "more", "cause"),
    [
        ("bob", {"dim": 4}, "size (3 and 4 numbers a frame)"),
        ("bob", {"conf_mfcc_conf": "--use-energy=true\n"}, "conf/mfcc.conf"),
        ("bob", {"conf_derivation_json": "{}"}, "conf/derivation.json"),
        ("bob", {"folding_txt": "a b"}, "not in the same phones"),
        ("ann", {"text": "ann-1 go\nann-2 on\n"}, "'ann-1' is in"),
        ("ann", {}, "feats.scp, with different entries"),
    ],
)
def test_unlike_features_and_clashing_ids_are_refused(tmp_path, run, speaker, more, cause):
    sources = data_dir(tmp_path / "a", "ann"), data_dir(tmp_path / "b", speaker, **more)
    assert cause in run("combine-data", tmp_path / "c", *sources, status=1)
    assert not (tmp_path / "c").exists()
