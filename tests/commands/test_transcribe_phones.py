# ruff: noqa: RUF001
import pickle
from pathlib import Path

import numpy as np
import pytest
import soundfile
import toy_model
from praatio import textgrid

import phonrec
from phonrec import UserError
from phonrec.commands.outputs import Outputs
from phonrec.commands.transcribe import TranscribeOptions, transcribe
from phonrec.formats.store import write_bundle
from phonrec.models.registry import MODEL_KINDS


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(MODEL_KINDS, "phones", "toy_model:PhoneModel")
    monkeypatch.setitem(MODEL_KINDS, "even", "toy_model:EvenModel")
    write_bundle(Path("toy/model.npz"), "phones", {}, {})
    write_bundle(Path("aligner/model.npz"), "even", {}, {})
    toy_model.save_clip(Path("audio/talk.wav"), "")
    soundfile.write("audio/quiet.wav", np.zeros(16000), 16000)
    Path("phones.txt").write_text("Stops: g kʼ\nVowels: á:")


def run(model="toy", **options):
    transcribe(Path(model), Path("audio"), options=TranscribeOptions(nj=1, **options))


def test_phones_are_printed_and_timed(capsys):
    run(phones=True, ctm=Path("out.ctm"), textgrid=Path("grids"))
    assert capsys.readouterr().out == "quiet\ntalk ʃ a\n"
    assert Path("out.ctm").read_text() == "talk 1 0.000 0.100 ʃ 0.500\ntalk 1 0.100 0.100 a 0.500\n"
    for name, expected in [("talk", [(0, 0.1, "ʃ"), (0.1, 0.2, "a")]), ("quiet", [])]:
        (tier,) = textgrid.openTextgrid(f"grids/{name}.TextGrid", False).tiers
        assert (tier.name, list(map(tuple, tier.entries))) == ("phones", expected)


def test_saved_results_serve_only_the_same_inventory(capsys, monkeypatch, caplog):
    def killed(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Outputs, "finish_recordings", killed)
    caplog.set_level("INFO")
    for listed, is_resumed in [("p a", False), ("p a", True), ("t a", False)]:
        Path("phones.txt").write_text(listed)
        caplog.clear()
        with pytest.raises(KeyboardInterrupt):
            run(inventory=Path("phones.txt"), ctm=Path("out.ctm"))
        assert capsys.readouterr().out == f"quiet\ntalk {listed}\n"
        assert ("2 of 2 are done" in caplog.text) == is_resumed


def test_a_transcript_that_was_pickled_without_phones_has_words():
    transcript = phonrec.Transcript((phonrec.Interval("cat", 0, 1),), 1.0)
    del vars(transcript)["phones"]
    assert pickle.loads(pickle.dumps(transcript)).text == "cat"


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        *(
            ("toy", {"phones": True, name: Path("x")}, f"leave out --{name}\\.")
            for name in ("lm", "words", "graph", "lexicon", "letters")
        ),
        ("toy", {"inventory": Path("phones.txt"), "language": "es"}, "leave out --language"),
        ("toy", {"inventory": Path("phones.txt"), "phones": False}, "leave out --phones false"),
        ("toy", {"inventory": Path("phones.txt"), "ctm": Path("phones.txt")}, "name a new file"),
        ("openai/whisper-base", {"phones": True}, "a Whisper writes words"),
        ("aligner", {"phones": True}, "cannot write IPA.*give builtin"),
    ],
)
def test_what_makes_no_sense_is_refused(model, options, message):
    with pytest.raises(UserError, match=message):
        run(model, **options)


def test_only_a_stored_graph_makes_a_lexicon_an_error():
    with pytest.raises(UserError, match="toy cannot transcribe"):
        run(lexicon=Path("phones.txt"))
    Path("toy/graph").mkdir()
    with pytest.raises(UserError, match="--lexicon changes no stored graph"):
        run(lexicon=Path("phones.txt"))


def test_the_api_takes_a_file_or_a_list_for_each_call():
    model = phonrec.Model("toy")
    transcript = phonrec.transcribe(model, "audio/talk.wav", phones=True)
    assert (transcript.words, transcript.text) == ((), "ʃ a")
    assert transcript.to_pandas()["phone"].tolist() == ["ʃ", "a"]
    for inventory in ("phones.txt", Path("phones.txt"), ["g", "/kʼ/", "á:", "ɡ", "˥"]):
        assert phonrec.transcribe(model, "audio/talk.wav", inventory=inventory).text == "g kʼ a:"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inventory": ["p", "stop"]}, "'stop' is not one phone"),
        ({"inventory": []}, "has no phones"),
        ({"inventory": "p t k"}, "give phones as a list"),
        ({"inventory": [1]}, "must be a string"),
        ({"inventory": ["p"], "phones": False}, "leave out phones=False"),
        ({"phones": ["p"]}, "phones must be True, False or None"),
        ({"phones": True, "language": "es"}, "leave out language"),
    ],
)
def test_the_api_refuses_wrong_arguments(arguments, message):
    with pytest.raises(UserError, match=message):
        phonrec.transcribe("toy", "audio/talk.wav", **arguments)
