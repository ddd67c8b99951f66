"""Which variant of the ME-HMM becomes exp/mehmm."""

import pytest

from phonrec.papers.mehmm import choose
from phonrec.papers.mehmm.model import Settings
from phonrec.papers.mehmm.ranking import RescoringWeights
from phonrec.scoring.results import Result, write_scores

REFERENCES = {f"u{index:02}": ["yes"] for index in range(40)}


@pytest.mark.parametrize(
    ("variants", "winner"),
    [
        ([(20, True), (17, True)], 0),
        ([(20, True), (17, True), (8, True)], 2),
        ([(20, True), (0, False)], 0),
        ([(20, True), (0, False), (8, True)], 2),
        ([(20, False), (0, False)], 1),
        ([(20, True)], 0),
    ],
)
def test_only_a_clear_gain_of_tested_weights_replaces_the_first(
    tmp_path, monkeypatch, variants, winner
):
    folders = [tmp_path / str(index) for index in range(len(variants))]
    for folder, (num_errors, acoustic) in zip(folders, variants, strict=True):
        hypotheses = REFERENCES | {key: ["no"] for key in list(REFERENCES)[:num_errors]}
        speakers = dict.fromkeys(REFERENCES, "s")
        write_scores(folder, Result("dev", "model", {}), "word", REFERENCES, hypotheses, speakers)
        Settings(RescoringWeights(1, 0.1, 0, 0.8), 20, acoustic, "logs", "dev").write(folder)
    copied = []
    monkeypatch.setattr(choose, "copy_variant", lambda rescored, _: copied.append(rescored))
    choose.choose_mehmm(tmp_path / "mehmm", *folders)
    assert copied == [folders[winner]]
