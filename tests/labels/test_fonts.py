"""Pictures' labels in scripts that Matplotlib's own font lacks."""

import shutil

import matplotlib
import pytest
from fontTools.ttLib import TTFont

from phonrec.labels import fonts


@pytest.fixture
def only_font(tmp_path, monkeypatch):
    """The system has one font, which has the letter 日 alone."""
    path = shutil.copy(
        f"{matplotlib.get_data_path()}/fonts/ttf/STIXNonUni.ttf", tmp_path / "one.ttf"
    )
    font = TTFont(path)
    font["cmap"].tables = [font["cmap"].getcmap(3, 1)]
    font["cmap"].tables[0].cmap = {ord("日"): font.getGlyphName(5)}
    font.save(path)
    monkeypatch.setattr(fonts.font_manager, "findSystemFonts", lambda: [str(path)])
    remembered = (fonts._fonts, fonts._family_for, fonts._warn_of_boxes)
    for function in remembered:
        function.cache_clear()
    yield "STIXNonUnicode"
    for function in remembered:
        function.cache_clear()


def test_a_font_of_the_system_fills_in_for_the_usual_one(only_font, caplog):
    assert fonts.families_for("ʃa") == ["DejaVu Sans"]
    assert fonts.families_for("a日") == ["DejaVu Sans", only_font]
    assert not caplog.messages


def test_letters_that_no_font_has_are_told_of_once(only_font, caplog):
    assert fonts.families_for("本") == fonts.families_for("語") == ["DejaVu Sans"]
    assert len(caplog.messages) == 1
