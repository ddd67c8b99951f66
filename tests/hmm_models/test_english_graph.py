"""builtin with no grammar. A tiny language model stands in for the installed one."""

import errno
import logging
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import soundfile
from sphinx_files import write_sphinx_lm
from support import table

import phonrec
from phonrec.commands.options import BatchOptions
from phonrec.commands.outputs import Outputs
from phonrec.commands.transcribe import TranscribeOptions, transcribe
from phonrec.formats import user_cache
from phonrec.formats.store import BUILTIN
from phonrec.hmm_models import english_graph
from phonrec.lm.english import LmSizes
from phonrec.models.registry import open_model
from phonrec.models.speech_model import ModelOptions
from phonrec.text.vocabulary import entries_of


@pytest.fixture(autouse=True)
def trigram(tmp_path, monkeypatch, caplog):
    write_sphinx_lm(path := tmp_path / "lm.bin", [["read", "the", "book"], ["the", "end"]])
    monkeypatch.setattr(english_graph, "english_trigram_file", lambda: path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    caplog.set_level(logging.INFO, "phonrec")
    return path


def ready(directory=BUILTIN, **options):
    (model := open_model(directory, ModelOptions(**options))).recogniser()
    return model


def times_prepared(caplog):
    return caplog.text.count("preparing the English language model")


def test_the_command_and_the_api_need_no_flag(shared, trigram, capsys, caplog):
    listing = min((shared / "corpora/libri-small/dev").rglob("*.trans.txt"))
    texts = {key: [word.lower() for word in words] for key, words in table(listing).items()}
    write_sphinx_lm(trigram, list(texts.values()))
    key = min(texts)
    audio = next(listing.parent.glob(f"{key}.*"))
    transcribe(Path("builtin"), audio, options=TranscribeOptions(nj=1))
    assert capsys.readouterr().out.split() == [key, *texts[key]]
    transcript = phonrec.transcribe("builtin", audio)
    assert [word.label for word in transcript.words] == texts[key]
    assert 0 < transcript.words[0].end < transcript.words[-1].end <= soundfile.info(audio).duration
    assert times_prepared(caplog) == 1


def test_two_runs_at_once_prepare_it_once_and_a_damaged_one_is_made_again(tmp_path, caplog):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(ready, [BUILTIN] * 2)
    assert first.graph.path == second.graph.path
    assert first.graph.path.parent == tmp_path / "cache/phonrec/graphs"
    assert times_prepared(caplog) == 1
    whole = (path := first.graph.path / "HCLG.fst").read_bytes()
    path.write_bytes(whole[:-1] + bytes([whole[-1] ^ 1]))
    ready()
    assert (times_prepared(caplog), path.read_bytes()) == (2, whole)


def test_another_language_model_gives_another_graph_and_no_saved_result_fits(trigram, monkeypatch):
    def graph_and_saved_inputs():
        model = ready()
        return model.graph.path, set(Outputs("transcribe", BatchOptions())._files_of(model))

    first = graph_and_saved_inputs()
    assert graph_and_saved_inputs() == first
    os.utime(trigram, (0, 0))
    upgraded = graph_and_saved_inputs()
    monkeypatch.setattr(english_graph, "SIZES", LmSizes(words=2, ngrams=1))
    for before, after, smaller in zip(first, upgraded, graph_and_saved_inputs(), strict=True):
        assert before != after != smaller != before


def test_a_copy_of_the_model_shares_the_graph_until_it_changes(tmp_path, monkeypatch):
    copy = shutil.copytree(BUILTIN, tmp_path / "copy", copy_function=os.symlink)
    assert (path := ready(copy).graph.path) == ready().graph.path
    monkeypatch.setattr(english_graph, "model_id", lambda _: "retrained")
    assert ready(copy).graph.path != path


@pytest.mark.parametrize("fault", ["no folder", "full disk"])
def test_it_works_with_a_cache_that_cannot_be_written(tmp_path, monkeypatch, caplog, fault):
    def fill_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    if fault == "no folder":
        (tmp_path / "cache").touch()
    else:
        monkeypatch.setattr(user_cache, "write_text", fill_disk)
    model = ready()
    assert "book" in model.graph.words and model.graph.pronunciations
    assert "set XDG_CACHE_HOME" in caplog.text
    assert not list(tmp_path.rglob("HCLG.fst"))


def test_a_lexicon_adds_words_and_replaces_pronunciations(tmp_path):
    def pronunciations(text):
        (lexicon := tmp_path / "lexicon.txt").write_text(text)
        graph = ready(lexicon=lexicon).graph
        entries = entries_of(graph, dict(list(enumerate(graph.words))[1:]))
        return {f"{e.word} {' '.join(e.phones)}" for e in entries if e.word[0] not in "<bte"}

    text = "READ R EH1 D\nZorp Z AO1 R P\nzorp Z ER1 P\n[noise] SPN\n"
    assert pronunciations(text) == {"read R EH D", "zorp Z AO R P", "zorp Z ER P"}
    assert pronunciations("Zorp z \u0254 \u0279 p\n") == {
        "read R EH D",
        "read R IY D",
        "zorp Z AO R P",
    }


def test_a_lexicon_of_another_language_is_refused(tmp_path):
    (lexicon := tmp_path / "lexicon.txt").write_text("да D AA\nнет N EH T\nдом D OW M\n")  # noqa: RUF001
    with pytest.raises(phonrec.UserError, match=r"lexicon\.txt is not for English.*--lm FILE"):
        ready(lexicon=lexicon)
