"""The training and dev curves that every network leaves."""

from itertools import cycle, islice
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import tsv

from phonrec._errors import UserError
from phonrec.jobs import trace
from phonrec.nnet.curves import CurvePoint, _ticks, write_curves
from phonrec.nnet.dev_set import DevOptions
from phonrec.nnet.network_training import FitOptions, minimise

INPUTS = np.random.default_rng(0).standard_normal((9, 16, 3), np.float32)
BATCHES = [(x, x @ np.float32([1, 2, 3])) for x in INPUTS]
TRAINING, DEV = BATCHES[:7], BATCHES[7:]


def squared_error(weights, x, y):
    return ((x @ weights["slope"] - y) ** 2).mean()


def train(batches, held_out):
    first, options = {"slope": np.zeros(3, np.float32)}, FitOptions(epochs=3, learning_rate=0.2)
    return minimise(first, squared_error, batches, len(TRAINING), options, held_out=held_out)


@pytest.fixture(scope="module")
def fitted():
    return train(cycle(TRAINING), DEV)


def test_the_dev_loss_is_that_of_the_weights_and_does_not_change_them(fitted):
    weights, curve = fitted
    assert curve[-1].dev_loss == pytest.approx(np.mean([squared_error(weights, *b) for b in DEV]))
    assert [point.updates for point in curve] == [2, 4, 6, 7, 9, 11, 13, 14, 16, 18, 20, 21]
    # The learning rate starts at 0, so the first two batches meet the first weights.
    assert curve[0].train_loss == pytest.approx(np.mean([y**2 for _, y in TRAINING[:2]]))
    without_dev = train(cycle(TRAINING), [])
    assert without_dev.weights["slope"].tobytes() == weights["slope"].tobytes()
    assert without_dev.curve == [point._replace(dev_loss=None) for point in curve]


def test_a_resumed_run_has_the_whole_curve(fitted, tmp_path, monkeypatch):
    monkeypatch.setattr(trace, "_current", trace.Trace("train", checkpoints=tmp_path))
    with pytest.raises(StopIteration):
        train(islice(cycle(TRAINING), 17), DEV)
    # The batches of the two finished epochs are passed over, so they may be anything.
    assert train(iter([None] * 14 + TRAINING), DEV).curve == fitted.curve


def test_the_plot_draws_the_table_and_goes_with_its_network(tmp_path):
    losses = [(4.0, 3.0), (2.0, 2.5), (1.0, float("nan"))]
    curve = [CurvePoint(epoch, 10 * epoch, *pair) for epoch, pair in enumerate(losses, 1)]
    write_curves(tmp_path, [curve, [CurvePoint(1, 10, 1.5, None)]], "loss")
    rows = [list(row.values()) for row in tsv(tmp_path / "curves.tsv")]
    assert rows[1::2] == [
        ["1", "2.000", "20", "2.00000", "2.50000"],
        ["2", "1.000", "10", "1.50000", ""],
    ]
    plot = ElementTree.parse(tmp_path / "curves.svg")
    height_of = {label.text: label.get("y") for label in plot.findall("{*}text[@dy]")}
    lines = [line.get("points").split() for line in plot.findall("{*}polyline")]
    assert [[point.split(",")[1] for point in line] for line in lines] == [
        [height_of[loss] for loss in line.split()] for line in ("4 2 1", "3 2.5", "1.5")
    ]
    write_curves(tmp_path, [], "loss")
    assert not list(tmp_path.iterdir())


@given(*[st.floats(-1e6, 1e6, width=32)] * 2)
def test_an_axis_covers_any_losses(first, second):
    ticks, slack = _ticks(min(first, second), max(first, second)), 1e-6
    assert 2 <= len(set(ticks)) <= 9
    assert ticks[0] - slack <= min(first, second) <= max(first, second) <= ticks[-1] + slack


def test_dev_needs_its_labels_and_is_not_the_training_set(tmp_path):
    with pytest.raises(UserError, match="together"):
        DevOptions(dev_data=tmp_path)
    with pytest.raises(UserError, match="is the training set"):
        DevOptions(tmp_path, tmp_path / "ali").dev_set(tmp_path)


@pytest.mark.parametrize("system", ["phf", "ktss_nn", "gp_nn", "phone_best", "nnet", "nnet_plain"])
def test_each_network_of_a_recipe_improves_on_dev(done, system):
    rows = [row for row in tsv(done / "exp" / system / "curves.tsv") if row["network"] == "1"]
    for column in ("train_loss", "dev_loss"):
        assert float(rows[-1][column]) < float(rows[0][column])
    assert f"]({system}/curves.svg)" in (done / "exp/RESULTS.md").read_text(encoding="utf-8")
