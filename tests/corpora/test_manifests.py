"""Stage 0 of the custom recipe reads the manifests of other toolkits."""

import gzip
import json
import random
import shutil

import pytest
from manifest_support import cut, json_lines, record, recording, supervision, write_json

from phonrec._errors import UserError
from phonrec.corpora.custom import CustomOptions, prepare_custom
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.labels.splits import role_of, split_named
from phonrec.text.recordings import TranscriptOptions, read_recordings

SPLITS = {"train": ("ann", "bob", "cy"), "dev": ("di",), "test": ("ed",)}
EXPECTED = {
    name: {
        f"{who}-{who}{n}": (who, f"{who} says {word}")
        for who in speakers
        for n, word in enumerate("ab")
    }
    for name, speakers in SPLITS.items()
}


def prepare(tmp_path, corpus, **options):
    """Return each set's data dir by its name, the notes, and the causes in left_out by id."""
    before = sorted((p, p.stat().st_mtime_ns) for p in (tmp_path / "corpus").rglob("*"))
    options = CustomOptions(corpus=corpus, language="none", **options)
    prepare_custom(data := tmp_path / "data", options=options)
    assert before == sorted((p, p.stat().st_mtime_ns) for p in (tmp_path / "corpus").rglob("*"))
    names, notes, left_out = (
        (data / "local/corpus" / name).read_text() for name in ("sets", "notes", "left_out")
    )
    causes = dict(line.split(" ", 1) for line in left_out.splitlines())
    return {name: DataDir(data / name) for name in names.split()}, notes, causes


def contents(sets):
    return {
        name: {key: (data.speaker_of[key], " ".join(words)) for key, words in data.text.items()}
        for name, data in sets.items()
    }


def utterances(split):
    """Yield each one's speaker, file name and text."""
    for who in SPLITS[split]:
        for n, word in enumerate("ab"):
            yield who, f"{who}{n}.wav", f"{who.title()} says {word}."


def write_nemo(root, prefix="../wavs/"):
    for split in SPLITS:
        rows = []
        for who, name, text in utterances(split):
            record(root / "wavs" / name)
            rows.append(
                {"audio_filepath": prefix + name, "duration": 0.97, "text": text, "speaker": who}
            )
        (root / "lists").mkdir(exist_ok=True)
        (root / f"lists/an4_{split}_manifest.json").write_text(json_lines(rows))


def write_lhotse(root, ending=".jsonl.gz"):
    for split in SPLITS:
        recordings, supervisions = [], []
        for who, name, text in utterances(split):
            record(root / "download" / name)
            recordings.append(recording(name, ("file", [0], f"download/{name}"), seconds=1))
            supervisions.append(supervision(name[:-4], name, 0, 1, text, who))
        for kind, records in (("recordings", recordings), ("supervisions", supervisions)):
            write_json(root / f"data/manifests/toy_{kind}_{split.upper()}{ending}", records)


def write_hugging_face(root, column="transcription", is_at_top=False, is_json=False):
    rows_by_file = {}
    for split in SPLITS:
        folder = "data/validation" if split == "dev" else f"data/{split}"
        for who, name, text in utterances(split):
            record(root / folder / name)
            row = {"file_name": f"{folder}/{name}" if is_at_top else name, column: text}
            row |= {"speaker_id": who, "duration": 400}
            rows_by_file.setdefault(root if is_at_top else root / folder, []).append(row)
    for folder, rows in rows_by_file.items():
        if is_json:
            write_json(folder / "metadata.jsonl", rows)
        else:
            lines = [rows[0], *(row.values() for row in rows)]
            (folder / "metadata.csv").write_text("\n".join(",".join(map(str, c)) for c in lines))


def write_common_voice(root):
    lists = {split: list(utterances(split)) for split in SPLITS}
    unsplit = [("ed", "ed9.wav", "Ed again"), ("flo", "flo0.wav", "Flo")]
    lists["validated"] = [row for rows in lists.values() for row in rows] + unsplit
    lists["invalidated"], lists["other"] = [("gus", "gus0.wav", "No")], [("hal", "hal0.wav", "Eh")]
    for name, rows in lists.items():
        lines = ["client_id\tpath\tsentence_id\tsentence\tup_votes\tdown_votes\taccents"]
        for number, (who, clip, text) in enumerate(rows):
            record(root / "en/clips" / clip)
            quoted = f'{text}"' if number % 2 else f'"{text}'
            lines.append(f"{who}\t{clip}\tf00\t{quoted}\t2\t0\t")
        (root / f"en/{name}.tsv").write_text("\n".join(lines) + "\n")
    (root / "en/clip_durations.tsv").write_text("clip\tduration[ms]\nann0.wav\t1000\n")


@pytest.mark.parametrize(
    ("write", "options", "given"),
    [
        (write_nemo, {}, "."),
        (write_nemo, {"prefix": "wavs/"}, "lists"),
        (write_nemo, {"prefix": "/on/another/machine/"}, "."),
        (write_nemo, {"prefix": "..\\wavs\\"}, "lists"),
        (write_lhotse, {}, "data/manifests"),
        (write_lhotse, {"ending": ".json"}, "."),
        (write_hugging_face, {}, "."),
        (write_hugging_face, {"column": "sentence", "is_at_top": True}, "."),
        (
            write_hugging_face,
            {"column": "text", "is_at_top": True, "is_json": True},
            "metadata.jsonl",
        ),
        (write_common_voice, {}, "."),
        (write_common_voice, {}, "en"),
    ],
)
def test_every_layout_gives_the_same_sets(tmp_path, write, options, given):
    write(root := tmp_path / "corpus", **options)
    sets, _, left_out = prepare(tmp_path, root / given)
    assert (contents(sets), left_out) == (EXPECTED, {})
    for data in sets.values():
        for key, segment in data.segments.items():
            assert segment.source.endswith(f"/{key.partition('-')[2]}.wav")
            assert segment.end is None
    folder = read_recordings(root / given, None, TranscriptOptions(language="none"))
    listed = sorted((p.row.id, p.speaker) for p in folder.passages if p.speaker < "f")
    expected = [(key, who) for rows in EXPECTED.values() for key, (who, _) in rows.items()]
    assert [row for row in listed if row[0] != "ed-ed9"] == expected


@pytest.mark.parametrize(
    ("name", "split", "role"),
    [
        ("librispeech_supervisions_train-clean-100.jsonl.gz", "train-clean-100", "train"),
        ("cuts_test_other.000001.jsonl.gz", "test-other", "test"),
        ("test_project_valid_manifest.json", "valid", "dev"),
        ("wsj_cuts_eval92.jsonl.bz2", "eval92", "test"),
        ("cv-en_supervisions_invalidated.jsonl.gz", "invalidated", "unchecked"),
        ("train_no_dev.json", "train-no-dev", "train"),
        ("fleurs_no_test.jsonl", "test", "test"),
        ("testManifest.json", "test", "test"),
        ("devset.json", "devset", "dev"),
        ("validated.tsv", "", ""),
        ("latest_contest.json", "", ""),
    ],
)
def test_a_name_gives_the_split(name, split, role):
    assert (split_named(name), role_of(split_named(name))) == (split, role)


def _rewrite_rows(root, change):
    for path in (root / "lists").iterdir():
        path.write_text(
            json_lines(change(json.loads(line)) for line in path.read_text().splitlines())
        )


def test_nemos_texts_may_be_files_and_a_null_hides_no_other_field(tmp_path):
    write_nemo(root := tmp_path / "corpus")

    def change(row):
        if row["audio_filepath"].endswith("0.wav"):
            return row | {"normalized_text": None, "speaker_id": None}
        (root / f"{row['speaker']}.text").write_text(row.pop("text") + "\n")
        return row | {"text_filepath": f"../{row['speaker']}.text"}

    _rewrite_rows(root, change)
    assert contents(prepare(tmp_path, root)[0]) == EXPECTED


@pytest.mark.parametrize("name", ["metadata.csv", "list.csv"])
def test_a_translation_is_not_taken_for_the_text(tmp_path, name):
    record(tmp_path / "a.wav")
    (tmp_path / name).write_text(
        "file_name,transcription_es,english_translation\na.wav,hasta luego,until I see you again\n"
    )
    folder = read_recordings(tmp_path, None, TranscriptOptions(language="none"))
    assert [passage.typed for passage in folder.passages] == ["hasta luego"]


@pytest.mark.parametrize("row", ["{who}.wav,so,{who},{split}", "{split}_{who}.wav,so,{who},read"])
def test_one_table_keeps_the_splits_of_a_column_or_of_its_files_names(tmp_path, row):
    root = tmp_path / "corpus"
    rows = [row.format(who=who, split=split) for split in SPLITS for who in SPLITS[split]]
    for line in rows:
        record(root / line.partition(",")[0])
    (root / "metadata.csv").write_text("\n".join(["file_name,text,speaker_id,subset", *rows]))
    sets, _, _ = prepare(tmp_path, root)
    assert {name: tuple(sorted(data.speaker_of.values())) for name, data in sets.items()} == SPLITS


@pytest.mark.parametrize(
    "text", ["version https://git-lfs.github.com/spec/v1\nsize 18\n", "{'audio_filepath': 'a.wav'}"]
)
def test_a_test_manifest_that_cannot_be_read_is_not_replaced_in_silence(tmp_path, text):
    write_nemo(root := tmp_path / "corpus")
    (root / "lists/an4_test_manifest.json").write_text(text)
    with pytest.raises(UserError, match=r"an4_test_manifest\.json is named as a manifest"):
        prepare(tmp_path, root)


def test_two_test_manifests_of_one_split_get_their_files_names(tmp_path):
    write_nemo(root := tmp_path / "corpus")
    lines = (path := root / "lists/an4_test_manifest.json").read_text().splitlines()
    path.unlink()
    for name, line in zip(("clean", "noisy"), lines, strict=True):
        (root / f"lists/{name}_test.json").write_text(line)
    sets, _, _ = prepare(tmp_path, root, test="lists/clean_test.json lists/noisy_test.json")
    assert [*sets["clean_test"].text, *sets["noisy_test"].text] == list(EXPECTED["test"])


def test_a_training_data_dir_loses_the_test_set_that_was_combined_into_it(tmp_path):
    write_nemo(root := tmp_path / "corpus")
    prepare(tmp_path, root)
    (tmp_path / "data").rename(dirs := tmp_path / "dirs")
    for name in ("wav.scp", "utt2spk", "text"):
        with (dirs / "train" / name).open("a") as stream:
            stream.write((dirs / "test" / name).read_text())
    sets, notes, _ = prepare(tmp_path, dirs)
    assert contents(sets) == EXPECTED
    assert "2 utterance(s) of train are also in a held-out set" in notes


def test_options_name_manifests_and_splits(tmp_path):
    write_nemo(root := tmp_path / "corpus")
    (root / "lists/an4_dev_manifest.json").rename(root / "lists/noisy one.json")
    (root / "lists/an4_test_manifest.json").rename(root / "lists/an4_val_b.json")
    options = {"dev": "val_b", "test": "corpus/lists/noisy one.json", "relative_to": tmp_path}
    sets = contents(prepare(tmp_path, root, train="lists/an4_train_manifest.json", **options)[0])
    assert sets == {
        "train": EXPECTED["train"],
        "val_b": EXPECTED["test"],
        "noisy_one": EXPECTED["dev"],
    }
    with pytest.raises(
        UserError, match="no such folder, manifest or split; name one of train, val-b"
    ):
        prepare(tmp_path, root, test="absent")
    with pytest.raises(UserError, match="every utterance of train is in a held-out set"):
        prepare(tmp_path, root, train="lists/noisy one.json", **options)


def test_the_list_of_a_whole_corpus_loses_what_is_held_out(tmp_path):
    write_common_voice(root := tmp_path / "corpus")
    for name in ("test", "validated"):
        path = root / f"en/{name}.tsv"
        path.write_text(
            path.read_text()
            .replace("Ed says a", "All of us say")
            .replace("Cy says a", "All of us say")
        )
    expected = {*EXPECTED["train"], "flo-flo0"} - {"cy-cy0"}
    sets, notes, _ = prepare(tmp_path, root / "en", train="validated.tsv")
    assert set(sets["train"].text) == expected
    for note in ("4 utterance(s) of train are also", "1 utterance(s) of train have a speaker"):
        assert note in notes
    (root / "en/train.tsv").unlink()
    assert set(prepare(tmp_path, root)[0]["train"].text) == expected
    for name in ("dev", "test"):
        (root / f"en/{name}.tsv").write_text("client_id\tpath\tsentence\n")
    sets = prepare(tmp_path, root)[0]
    speakers = [who for data in sets.values() for who in set(data.speaker_of.values())]
    assert sorted(speakers) == ["ann", "bob", "cy", "di", "ed", "flo"]


def test_a_split_loses_a_copy_of_a_test_clip_and_keeps_a_shared_speaker(tmp_path):
    write_hugging_face(root := tmp_path / "corpus")
    shutil.copy(root / "data/test/ed0.wav", root / "data/train/copy.wav")
    record(root / "data/train/ed0.wav")
    with (root / "data/train/metadata.csv").open("a") as stream:
        stream.write("\ncopy.wav,Ed says a.,zed,1\ned0.wav,Ed says a.,ed,1")
    sets, notes, _ = prepare(tmp_path, root)
    assert set(sets["train"].text) == {*EXPECTED["train"], "ed-train-ed0"}
    assert set(sets["test"].text) == {"ed-test-ed0", "ed-ed1"}
    assert "train and test share 1 speaker(s)" in notes


@pytest.mark.parametrize(("path", "unit"), [("{}/{}.wav", "subfolder"), ("{}{}.wav", "recording")])
def test_without_speakers_no_recording_or_subfolder_is_divided(tmp_path, path, unit):
    root, rows = tmp_path / "corpus", []
    for name in (path.format(who, n) for who in "abcde" for n in "12"):
        record(root / name, seconds=2)
        rows += [{"audio_filepath": name, "offset": t, "duration": 1, "text": "so"} for t in (0, 1)]
    write_json(root / "train.jsonl", rows)
    sets, notes, _ = prepare(tmp_path, root / "train.jsonl")
    files = [file for data in sets.values() for file in {s.source for s in data.segments.values()}]
    speakers = [who for data in sets.values() for who in set(data.speaker_of.values())]
    assert len(files) == len(set(files)) == 10
    assert len(speakers) == len(set(speakers)) == (5 if unit == "subfolder" else 10)
    assert f"20 utterance(s) of train name no speaker, so each {unit} is taken for one" in notes


def test_lhotses_times_channels_and_sources(tmp_path):
    write_lhotse(root := tmp_path / "corpus")
    for name, channels in (("both", 2), ("left", 1), ("right", 1)):
        record(root / f"{name}.wav", 3, channels)
    both = recording("both", ("file", [0, 1], root / "both.wav"))
    pair = recording("pair", ("file", [0], root / "left.wav"), ("file", [1], root / "right.wav"))
    piped = recording("piped", ("command", [0], "cat left.wav"))
    faster = both | {"transforms": [{"name": "Speed", "kwargs": {"factor": 1.1}}]}
    padding = {"cut": {"id": "p", "duration": 1, "type": "PaddingCut"}, "offset": 0}
    speech = {"cut": cut(piped, 1, 1, supervision("u3", "piped", 0.25, 0.5, "c", "s")), "offset": 1}
    cuts = [
        cut(both, 0, 1, supervision("u1", "both", 0.5, 1, "a", "s", 1), channel=1),
        cut(both, 1, 1, supervision("u1", "both", -0.5, 1, "a", "s", 1), channel=1),
        cut(pair, 2, 1, supervision("u2", "pair", 0.125, 0.5, "b", "s", 1), channel=1),
        {"id": "padded", "tracks": [padding, speech], "type": "MixedCut"},
        cut(faster, 0, 1, supervision("u1_sp", "both", 0, 1, "a", "s")),
        cut(
            recording("far", ("url", [0], "s3://b/far.wav")),
            0,
            1,
            supervision("u4", "far", 0, 1, "d", "s"),
        ),
        cut(None, 0, 1, supervision("u5", "gone", 0, 1, "e", "s")),
    ]
    write_json(root / "cuts.jsonl", cuts)
    sets, _, left_out = prepare(tmp_path, root, train="cuts.jsonl")
    assert {key: segment[:3] for key, segment in sets["train"].segments.items()} == {
        "s-u1": (f"phonrec audio --channel 1 {root}/both.wav - |", 0.5, 1.5),
        "s-u2": (f"{root}/right.wav", 2.125, 2.625),
        "s-u3": (f"cd {root} && cat left.wav |", 1.25, 1.75),
    }
    assert "cuts.jsonl:6: s3://b/far.wav is a URL" in left_out.pop("u4")
    assert "cuts.jsonl:7: this cut has no recording" in left_out.pop("u5")
    assert not left_out


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ('{"audio_filepath": "../wavs/x.wav", "text": "cut sh', "not a whole JSON object"),
        ({"audio_filepath": "../wavs/gone.wav", "text": "a"}, "no recording ../wavs/gone.wav"),
        ({"audio_filepath": "../old/ed0.wav", "text": "a"}, "no recording ../old/ed0.wav"),
        ({"audio_filepath": "x" * 300, "text": "a"}, "there is no recording"),
        ({"audio_filepath": "touch made |", "text": "a"}, "no recording touch made |"),
        ({"audio_filepath": None, "text": "a"}, "names no recording"),
        ({"audio_filepath": "../wavs/x.wav", "text": None}, "has no words"),
        ({"audio_filepath": "../wavs/x.wav", "text": "a", "offset": "soon"}, "offset is 'soon'"),
        ({"audio_filepath": "../wavs/x.wav", "text": "a", "duration": -2}, "duration is '-2'"),
        ({"audio_filepath": "../wavs/x.wav", "text": "a", "offset": 7}, "no sound from 7 s"),
    ],
)
def test_a_bad_row_costs_only_itself(tmp_path, row, cause):
    write_nemo(root := tmp_path / "corpus")
    record(root / "wavs/x.wav")
    path = root / "lists/an4_train_manifest.json"
    path.write_text(json_lines([row]) + path.read_text())
    sets, notes, left_out = prepare(tmp_path, root)
    (fault,) = left_out.values()
    assert contents(sets) == EXPECTED
    assert fault.startswith(f"{path}:1: ")
    assert cause in fault
    assert "1 utterance(s) are left out" in notes


def test_a_damaged_manifest_stops_the_recipe_and_not_a_command(tmp_path):
    write_nemo(root := tmp_path / "corpus")
    path = root / "lists/an4_test_manifest.json"
    path.write_bytes(gzip.compress(path.read_bytes())[:-20])
    with pytest.raises(UserError, match=r"test_manifest\.json: the gzip data is cut short"):
        prepare(tmp_path, root)
    folder = read_recordings(root, None, TranscriptOptions(language="none"))
    assert (len(folder.passages), len(folder.row_faults)) == (8, 1)


def test_a_table_with_timed_rows_keeps_its_splits(tmp_path):
    root = tmp_path / "corpus"
    for split in SPLITS:
        record(root / f"{split}.x.wav", seconds=3)
        rows = (f"{split}.x.wav,{t}.5,{t + 1}.25,{split},so we" for t in (0, 1))
        (root / f"{split}.csv").write_text("\n".join(["file_name,start,end,speaker,text", *rows]))
    for name, data in prepare(tmp_path, root)[0].items():
        assert set(data.speaker_of.values()) == {name}
        assert [(s.start, s.end) for s in data.segments.values()] == [(0.5, 1.25), (1.5, 2.25)]


def test_ids_depend_neither_on_the_order_of_rows_nor_on_where_the_corpus_is(tmp_path):
    root, rows, shuffler = tmp_path / "corpus", [], random.Random(0)
    for name in ("a/1.wav", "b/1.wav", "b/1.flac", "b/2 x.wav", "b/2_x.wav"):
        record(root / name, seconds=2)
        for start, who in ((0, "p"), (0, "q"), (1, "r")):
            text = f"{who} {'s' * len(rows)}"
            rows.append(
                {
                    "audio_filepath": name,
                    "offset": start,
                    "duration": 1,
                    "text": text,
                    "speaker": who,
                }
            )
    results = []
    for number in range(4):
        write_json(root / "all.jsonl", shuffler.sample(rows, len(rows)) + rows[:number])
        root = root.rename(tmp_path / f"moved{number}")
        folder = read_recordings(root / "all.jsonl", None, TranscriptOptions(language="none"))
        results.append({passage.row.id: passage.typed for passage in folder.passages})
    assert len(results[0]) == len(rows)
    assert results[1:] == results[:-1]


def test_no_value_in_a_row_of_lhotse_or_nemo_raises(tmp_path):
    record(tmp_path / "a.wav", seconds=3)
    recorded = recording("a", ("file", [0], "a.wav"))
    samples = [
        cut(recorded, 0, 1, supervision("u", "a", 0, 1, "so", "s")),
        {"audio_filepath": "a.wav", "offset": 0, "duration": 1, "text": "so", "speaker": 1},
    ]
    values = [None, "", "\ud800\0", "/", "~x", -1, 1e400, 10**400, True, [], [[]], {}, [7], "a\nb"]
    chooser = random.Random(0)

    def damaged(value):
        if chooser.random() < 0.08:
            return chooser.choice(values)
        if isinstance(value, dict):
            return {key: damaged(item) for key, item in value.items()}
        return list(map(damaged, value)) if isinstance(value, list | tuple) else value

    sound = cut(recorded, 2, 1, supervision("v", "a", 0, 1, "go on", "s"))
    for first, sample in zip(
        (sound, samples[1] | {"offset": 2, "text": "go on"}), samples, strict=True
    ):
        rows = [json.dumps(damaged(sample)) for _ in range(300)]
        write_json(tmp_path / "all.jsonl", [first, *rows])
        folder = read_recordings(tmp_path / "all.jsonl", None, TranscriptOptions(language="none"))
        assert (2, 3, "go on") in [(p.start, p.end, p.typed) for p in folder.passages]
        assert folder.row_faults
