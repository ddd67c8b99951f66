# ruff: noqa: RUF001
import sys

import pytest
from support import call

from phonrec.languages.choices import MOST_ERRORS_OF_STAND_IN, all_choices, choices_for
from phonrec.languages.codes import language_of
from phonrec.languages.command import languages
from phonrec.languages.libraries import Library

EUROPE = "bg ca cs da de el es et fi fr hr hu it lt lv nl no pl pt pt-PT ro ru sk sl sr sv tr uk"
INDIA = "as bn gu hi kn ml mr or pa ta te ur"


def usable_libraries(choice):
    return {r.library_key for r in choice.readers if (r.error_rate or 0) <= MOST_ERRORS_OF_STAND_IN}


def phonrec(*arguments):
    return call(sys.executable, "-m", "phonrec", *arguments)


def test_every_row_is_found_by_its_own_code():
    for choice in all_choices():
        assert choice in choices_for(language_of(choice.tag))


def test_over_a_hundred_languages_need_only_what_pip_installs_on_any_python():
    assert len({choice.tag for choice in all_choices() if "xpf" in usable_libraries(choice)}) > 100


@pytest.mark.parametrize("code", f"{EUROPE} {INDIA}".split())
def test_a_major_language_needs_at_most_espeak_on_any_python(code):
    assert usable_libraries(choices_for(language_of(code))[0]) & {"xpf", "espeak"}


def test_the_command_lists_every_row():
    lines = phonrec("languages").stdout.partition("\n\n")[0].splitlines()
    assert [line.split()[0] for line in lines[1:]] == [choice.tag for choice in all_choices()]


def test_the_command_says_what_is_missing(monkeypatch, capsys):
    monkeypatch.setattr(Library, "is_installed", property(lambda library: library.name == "XPF"))
    languages("kat", "bg")
    _, georgian, bulgarian, *notes = capsys.readouterr().out.splitlines()
    assert georgian.split()[:7] == ["ka", "Georgian", "Geor", "XPF", "0.0%", "300", "ready"]
    assert "by XPF" in bulgarian
    assert notes[-1].startswith("eSpeak NG is missing; install")


def test_g2p_apply_prints_a_languages_pronunciations(tmp_path):
    (tmp_path / "words").write_text("Ama\nвода\n", "utf-8")
    done = phonrec("g2p", "apply", "--language", "eu", "builtin", tmp_path / "words")
    assert done.stdout == "Ama a m a\n"
    assert done.stderr == "warning: left out, as they are in another script: вода\n"
