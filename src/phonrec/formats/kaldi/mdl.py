"""Kaldi's `final.mdl`: a transition model and diagonal Gaussian mixtures, as they are stored."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.formats.kaldi.places import content_of, output_to
from phonrec.formats.kaldi.stream import Reader, Writer, reading
from phonrec.formats.kaldi.topology import Hmm, HmmState, parse_topology

_NO_PDF = -1
_MIXTURE_TOKENS = ("<GCONSTS>", "<WEIGHTS>", "<MEANS_INVVARS>", "<INV_VARS>")
_OTHER_MODELS = {
    "<Nnet3>": "a neural network",
    "<Nnet>": "a neural network",
    "<SGMM>": "a subspace GMM",
    "<FullGMM>": "a GMM with full covariances",
    "<DiagGMM>": "a single mixture with no HMMs",
}
_CHAIN = "a chain model, whose self-loops have pdfs of their own"


class Mixture(NamedTuple):
    constants: Array  # each Gaussian's weighted log-likelihood at zero
    weights: Array
    scaled_means: Array  # times the precisions
    precisions: Array


class KaldiModel(NamedTuple):
    hmms: list[tuple[Hmm, list[int]]]  # each with its phones
    triples: Array  # rows of phone, HMM state and pdf
    log_probs: Array  # by transition id
    mixtures: list[Mixture]  # by pdf


def _unsupported(source: str | Path, kind: str) -> UserError:
    return UserError(f"{source} is {kind}; only GMM-HMMs with diagonal covariances can be read")


def _read_hmm(reader: Reader) -> Hmm:
    states = []
    for _ in range(reader.count()):
        pdf_class = reader.integer()
        arcs = tuple((reader.integer(), reader.real()) for _ in range(reader.count()))
        states.append(HmmState(pdf_class, arcs))
    return tuple(states[:-1])


def _read_hmms(reader: Reader, source: str | Path) -> list[tuple[Hmm, list[int]]]:
    if not reader.binary:
        text = reader.until(b"</Topology>").decode()
        if "<SelfLoopPdfClass>" in text:
            raise _unsupported(source, _CHAIN)
        return parse_topology(text)
    reader.integer_set()  # the phones, which the next list gives too
    entry_of, count = reader.integer_set(), reader.integer()
    if count == -1:
        raise _unsupported(source, _CHAIN)
    return [(_read_hmm(reader), np.flatnonzero(entry_of == i).tolist()) for i in range(count)]


def _read_mixture(reader: Reader, dim: int) -> Mixture:
    reader.expect("<DiagGMM>")
    arrays = []
    for token in _MIXTURE_TOKENS:
        reader.expect(token)
        arrays.append(reader.array())
    reader.expect("</DiagGMM>")
    size = len(arrays[0])
    if not size or [a.shape for a in arrays] != [(size,)] * 2 + [(size, dim)] * 2:
        raise ValueError("a mixture's parts differ in size")
    return Mixture(*arrays)


def read_mdl(source: str | Path) -> KaldiModel:
    def expect_gmm(token: str) -> None:
        if (found := reader.peek()) in _OTHER_MODELS:
            raise _unsupported(source, _OTHER_MODELS[found])
        reader.expect(token)

    with content_of(source) as content, reading(source, "model"):
        reader = Reader(content)
        expect_gmm("<TransitionModel>")
        reader.expect("<Topology>")
        hmms = _read_hmms(reader, source)
        reader.expect("</Topology>", "<Triples>")
        triples = reader.integers(3 * reader.count()).reshape(-1, 3)
        reader.expect("</Triples>", "<LogProbs>")
        log_probs = reader.array()
        reader.expect("</LogProbs>", "</TransitionModel>")
        if not reader.peek():
            raise ValueError("it has transitions but no Gaussians")
        expect_gmm("<DIMENSION>")
        dim = reader.count()
        reader.expect("<NUMPDFS>")
        mixtures = [_read_mixture(reader, dim) for _ in range(reader.count())]
        if not mixtures:
            raise ValueError("it has no Gaussians")
    return KaldiModel(hmms, triples, log_probs, mixtures)


def _write_binary_hmms(writer: Writer, hmms: list[tuple[Hmm, list[int]]]) -> None:
    entry_of = np.full(max(max(phones) for _, phones in hmms) + 1, -1)
    for index, (_, phones) in enumerate(hmms):
        entry_of[phones] = index
    writer.integer_set(np.flatnonzero(entry_of >= 0))
    writer.integer_set(entry_of)
    writer.integers([len(hmms)])
    for hmm, _ in hmms:
        writer.integers([len(hmm) + 1])
        for pdf_class, transitions in (*hmm, HmmState(_NO_PDF, ())):
            writer.integers([pdf_class, len(transitions)])
            for target, probability in transitions:
                writer.integers([target])
                writer.real(probability)


def _write_text_hmms(writer: Writer, hmms: list[tuple[Hmm, list[int]]]) -> None:
    for hmm, phones in hmms:
        for tokens in (["<TopologyEntry>"], ["<ForPhones>"], map(str, phones), ["</ForPhones>"]):
            writer.line(*tokens)
        for index, (pdf_class, transitions) in enumerate(hmm):
            writer.tokens("<State>", index, "<PdfClass>", pdf_class)
            for target, probability in transitions:
                writer.tokens("<Transition>", target)
                writer.real(probability)
            writer.line("</State>")
        writer.line("<State>", str(len(hmm)), "</State>")
        writer.line("</TopologyEntry>")


def write_mdl(target: str | Path, model: KaldiModel, binary: bool = True) -> None:
    writer = Writer(binary)
    writer.line("<TransitionModel>")
    writer.line("<Topology>")
    (_write_binary_hmms if binary else _write_text_hmms)(writer, model.hmms)
    writer.line("</Topology>")
    writer.tokens("<Triples>")
    for row in ([len(model.triples)], *([model.triples] if binary else model.triples)):
        writer.integers(row)
        writer.line()
    writer.line("</Triples>")
    writer.line("<LogProbs>")
    writer.array(model.log_probs)
    writer.line("</LogProbs>")
    writer.line("</TransitionModel>")
    writer.tokens("<DIMENSION>")
    writer.integers([model.mixtures[0].precisions.shape[1]])
    writer.tokens("<NUMPDFS>")
    writer.integers([len(model.mixtures)])
    for mixture in model.mixtures:
        writer.line("<DiagGMM>")
        for token, array in zip(_MIXTURE_TOKENS, mixture, strict=True):
            writer.tokens(token)
            writer.array(array)
        writer.line("</DiagGMM>")
    with output_to(target) as stream:
        stream.write(writer.content)
