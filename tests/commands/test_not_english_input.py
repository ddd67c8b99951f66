"""The capitals of a text must reach the judge of its language. The texts are model-written."""

import numpy as np
import pytest
import soundfile
from support import refusal

import phonrec

FINNISH = "Huomenna lähdemme aikaisin aamulla junalla kohti pohjoista, jos sää on hyvä."


@pytest.mark.parametrize("command", ["align", "assess"])
def test_a_folder_with_one_foreign_sentence_is_refused(tmp_path, command):
    (tmp_path / "in").mkdir()
    soundfile.write(tmp_path / "in/a.wav", np.zeros(16000), 16000)
    (tmp_path / "in/a.txt").write_text(FINNISH, encoding="utf-8")
    assert "perhaps fi for Finnish" in refusal(command, "builtin", "in", "out", cwd=tmp_path)
    with pytest.raises(phonrec.UserError, match="perhaps fi for Finnish"):
        getattr(phonrec, command)("builtin", tmp_path / "in/a.wav", FINNISH)
