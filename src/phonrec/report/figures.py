"""Pictures, as the HTML page embeds them."""

import base64
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.nnet.curves import CURVES_PLOT, CURVES_TABLE
from phonrec.papers.registry import PaperPicture
from phonrec.scoring.experiment import Experiment, by_test_set


class Figure(NamedTuple):
    title: str
    caption: str
    source: str = ""  # the image as a data URL; empty if it could not be drawn
    file: str = ""  # where a training curve is stored, from the exp directory


def _data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def draw_figure(picture: PaperPicture, experiment: Experiment) -> Iterator[Figure]:
    """Yield the picture if its system has been run. If drawing fails, the caption says why."""
    for evaluation in chain.from_iterable(by_test_set(experiment.evaluations).values()):
        if evaluation.system == picture.system:
            try:
                image = picture.draw(experiment, evaluation)
            except (UserError, OSError) as error:
                yield Figure(picture.title, f"It could not be drawn: {error}")
            else:
                url = _data_url(image.media_type, image.content)
                yield Figure(picture.title, image.caption, url)
            return


def training_curves(experiment: Experiment) -> dict[str, Figure]:
    """Return the plot that each network left, by its system, in the order of the stages."""
    plots = {path.parent.name: path for path in experiment.path.glob(f"*/{CURVES_PLOT}")}
    figures = {}
    for system in sorted(plots, key=experiment.systems.sort_key):
        caption = (
            f"{system}: {experiment.systems.description_of(system)}. Lower is better. "
            f"The numbers are in {system}/{CURVES_TABLE}."
        )
        url = _data_url("image/svg+xml", plots[system].read_bytes())
        figures[system] = Figure(f"Training of {system}", caption, url, f"{system}/{CURVES_PLOT}")
    return figures
