"""The jobs of decoding: lattices for a shard, and transforms for its speakers."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path

from phonrec._arrays import Array
from phonrec.acoustic import fmllr
from phonrec.acoustic.gmm import Gmm
from phonrec.acoustic.mkgraph import read_graph
from phonrec.acoustic.model import Model
from phonrec.features.pipeline import Item
from phonrec.formats.lattice import Lattice, write_lattices
from phonrec.jobs.workers import tick
from phonrec.search.determinize import word_lattice
from phonrec.search.graph import Graph, make_graph
from phonrec.search.paths import arc_costs, label_posteriors
from phonrec.search.trellis import Beams, Found, Searcher

_POSTERIOR_FLOOR = 0.02
_REFINEMENTS = 2  # of a transform, on one pass's posteriors


class Decoder:
    def __init__(self, graph: Graph) -> None:
        self._graph, self._searcher = graph, Searcher()

    def search(self, gmm: Gmm, frames: Array, beams: Beams) -> Found | None:
        if not len(frames):
            return None
        return self._searcher.search(self._graph, gmm.log_likelihoods(frames), beams)


_loaded: dict[Path, Decoder] = {}


def _decoder_for(graph_dir: Path, model: Model) -> Decoder:
    """A worker lives for one step, so it keeps the graph from one pass to the next."""
    if graph_dir not in _loaded:
        fst = read_graph(graph_dir, model.hmms)
        _loaded[graph_dir] = Decoder(make_graph(fst, model.hmms.labels.pdf[fst.ilabel]))
    return _loaded[graph_dir]


def decode_shard(
    shard: tuple[Path, Sequence[Item]],
    model: Model,
    graph_dir: Path,
    beams: Beams,
    transforms: Mapping[str, Array],
) -> dict[str, str]:
    """Write the shard's word lattices. Returns what went wrong, by utterance."""
    archive, items = shard
    decoder, faults = _decoder_for(graph_dir, model), {}

    def lattices() -> Iterator[tuple[str, Lattice]]:
        for item, frames in model.pipeline.load(items, transforms):
            found = decoder.search(model.gmm, frames, beams)
            tick()
            if found is None:
                faults[item.id] = "no hypothesis"
                continue
            if not found.complete:
                faults[item.id] = "ends inside a word"
            yield item.id, word_lattice(found.lattice, beams.acoustic_scale, beams.lattice_beam)

    write_lattices(archive, lattices())
    return faults


def adapt_shard(
    items: Sequence[Item],
    model: Model,
    graph_dir: Path,
    beams: Beams,
    label_weights: Array,
    earlier: Mapping[str, Array],
) -> dict[str, Array]:
    """Decode each speaker, and fit a transform to the posteriors of all paths found."""
    decoder, transforms = _decoder_for(graph_dir, model), {}
    for speaker, group in groupby(items, lambda item: item.speaker):
        current = earlier.get(speaker, fmllr.identity(model.gmm.dim))
        chooser = model.gmm if speaker in earlier else model.unadapted().gmm
        posteriors = {}
        for item, frames in model.pipeline.load(group, {speaker: current}):
            if found := decoder.search(chooser, frames, beams):
                costs = arc_costs(found.lattice, beams.acoustic_scale)
                posteriors[item] = label_posteriors(found.lattice, costs, _POSTERIOR_FLOOR)
            tick()
        for _ in range(_REFINEMENTS):
            evidence = (
                fmllr.Evidence.of(frames, posteriors[item], model.hmms, label_weights)
                for item, frames in model.pipeline.load(posteriors, {speaker: current})
            )
            current, chooser = fmllr.refine(current, evidence, model.gmm, chooser), model.gmm
        transforms[speaker] = current
    return transforms
