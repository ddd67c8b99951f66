"""The systems that a recipe makes: what each is, its stage, and what it is compared with."""

import re

_RESCORING_VARIANTS = [
    f"mehmm_{name}"
    for name in ("literal", "ac", "hard", "soft", "joint", "wide", "long", "lattice")
]
# For each claim: the system with phonology, and one of the same size without.
CONTROLS = {
    "a front end of features": ("phf_tri", "phf_tri_control"),
    "the same with an MLLT for each phone": ("phf_mllt", "phf_mllt_control"),
    "features, not an encoder's first components": ("phf_tri", "encoder_tri_control"),
    "the same, with an MLLT for each phone": ("phf_mllt", "encoder_mllt_control"),
    "rescoring tri1 by elements": ("mehmm_lattice", "mehmm_control"),
    "rescoring tri3 by elements": ("mehmm_tri3", "mehmm_tri3_control"),
    "a trained corrector of lists": ("phone_best", "phone_consensus"),
    "features as a second task": ("nnet", "nnet_control"),
    "a tandem system on features": ("tandem", "tandem_control"),
    "phonological voters": ("combined", "combined_control"),
}
# These are shown only in the tables of their method.
VARIANTS = {*_RESCORING_VARIANTS, "overlap_paper_nolm", "overlap_nolm", "best_plain"}
_BIG_LM_VOTERS = [f"{name}_biglm" for name in ("nnet", "nnet_plain", "nnet_source", "tandem")]
VARIANTS |= {*_BIG_LM_VOTERS, "nnet_plain2", *(control for _, control in CONTROLS.values())}
STAGES = {
    "2 features": {"mfcc": "MFCC extraction"},
    "3 monophones": {"mono": "monophones"},
    "4 triphones": {"tri1": "triphones"},
    "5 LDA + MLLT": {"tri2": "LDA + MLLT"},
    "6 adaptation": {"tri3": "speaker-adapted", "tri3_biglm": "tri3 with the big LM"},
    "7 PHF extractor": {
        "encoder": "pretrained encoder",
        "source": "features for the network to start from",
        "phf": "PHF extractor",
    },
    "8 MLLT per phone": {
        "phf_tri": "triphones on PHFs",
        "phf_mllt": "PHFs, MLLT per phone",
        "phf_mllt_rel": "PHFs, MLLT per phone, relevancy",
        "mfcc_tri": "triphones on MFCCs",
        "mfcc_mllt": "MFCCs, MLLT per phone",
        "encoder_control": "as many principal components of the encoder",
        "encoder_tri_control": "triphones on those components",
        "encoder_mllt_control": "those components, MLLT per phone",
        "phf_control": "the extractor, trained on phones",
        "phf_tri_control": "triphones on phone posteriors",
        "phf_mllt_control": "phone posteriors, MLLT per phone",
    },
    "9 k-TSS": {
        "ktss_dm": "k-TSS, discrete",
        "ktss_cm": "k-TSS, continuous",
        "ktss_nn": "TDNN",
        "ktss_nn_upper": "TDNN under the upper k-TSS model",
        "ktss_nn_balanced": "the same with a class-balanced loss",
    },
    "10 overlap": {
        "overlap_paper": "overlap within words",
        "overlap_paper_nolm": "the same with no LM",
        "overlap": "overlap across words",
        "overlap_nolm": "the same with no LM",
        "overlap_lda": "overlap, LDA + MLLT",
        "overlap_sat": "overlap, speaker-adapted",
    },
    "11 ME-HMM": {
        "gp": "GP detectors",
        "gp_nn": "GP network",
        "mehmm_paper": "tri1 rescored as in the paper",
        **dict.fromkeys(_RESCORING_VARIANTS, "tri1 rescored"),
        "mehmm": "tri1 rescored, best variant",
        "mehmm_tri3": "tri3 rescored",
        "gp_control": "that network, trained on phones",
        "mehmm_control": "tri1 rescored by phone posteriors",
        "mehmm_tri3_control": "tri3 rescored by phone posteriors",
    },
    "12 correction": {
        "phone": "monophones, phone bigram",
        "phone_dec": "DEC",
        "phone_dec_broad": "DEC, broad classes",
        "phone_uniform": "context counts, equal weights",
        "phone_weighted": "context counts, trained weights",
        "phone_backoff": "context counts, interpolated down to none",
        "phone_folds": "monophones on half of the speakers",
        "phone_best": "tagger on lists",
        "phone_consensus": "plain consensus of those lists",
        "phone_ngram": "monophones, higher-order phone LM",
        "phone_ngram_best": "higher-order LM, then the tagger",
    },
    "13 best": {
        "mfcc_sp": "MFCCs at other speeds",
        "tri3_sp": "their alignment",
        "nnet_plain": "network on states",
        "best_plain": "its consensus with the GMM-HMMs",
        "nnet": "network on states and PHFs",
        "nnet_source": "network that starts from another",
        "tandem": "GMM-HMM on that network's PHFs",
        "combined": "consensus of lattices",
        "best": "the best system",
        **dict.fromkeys(_BIG_LM_VOTERS, "a voter with the big LM"),
        "best_biglm": "the same vote with the big LM",
        "nnet_plain2": "network on states, with another seed",
        "nnet_control": "network on states and phones",
        "tandem_control": "GMM-HMM on that network's phone posteriors",
        "combined_control": "consensus of two plain networks and that",
    },
    "assessment": {
        "evidence": "the model's own scores, not fitted",
        "scorer": "on phone posteriors and features",
        "scorer_control": "on phone posteriors alone",
        "scorer_encoder": "on phone posteriors, features, and an encoder's features",
        "scorer_encoder_control": "on phone posteriors, and an encoder's",
    },
}
SYSTEMS = {system: about for own in STAGES.values() for system, about in own.items()}
# What each system is compared with, in every table. Where only one fits, it is the first.
BASELINES: dict[str, tuple[str, ...]] = {
    "tri1": ("mono",),
    "tri2": ("tri1",),
    "tri3": ("tri2",),
    "tri3_biglm": ("tri3",),
    "phf_tri": ("mfcc_tri",),
    "phf_mllt": ("phf_tri",),
    "phf_mllt_rel": ("phf_mllt",),
    "mfcc_tri": ("tri1",),
    "mfcc_mllt": ("mfcc_tri",),
    "overlap_paper": ("tri1",),
    "overlap": ("tri1",),
    "overlap_lda": ("tri2",),
    "overlap_sat": ("tri3",),
    "mehmm_paper": ("tri1",),
    "mehmm": ("tri1",),
    "mehmm_tri3": ("tri3",),
    "nnet_plain": ("tri3",),
    "best_plain": ("nnet_plain",),
    "nnet": ("nnet_plain",),
    "nnet_source": ("tri3",),
    "tandem": ("tri3",),
    "combined": ("best_plain",),
    "best": ("tri3", "combined", "best_plain"),
    "best_biglm": ("best",),
}
PHONE_BASELINE = "phone"  # of every system that recognises phones
# For each paper, the baseline and the systems that answer its question.
PAPERS = {
    "an MLLT for each phone": ("phf_tri", ("phf_mllt", "phf_mllt_rel")),
    "the upper k-TSS model": ("ktss_nn", ("ktss_nn_upper",)),
    "overlapping features": ("tri1", ("overlap", "overlap_paper")),
    "ME-HMM rescoring": ("tri1", ("mehmm", "mehmm_paper")),
    "phone-string correction": (
        PHONE_BASELINE,
        ("phone_best", "phone_backoff", "phone_weighted", "phone_uniform", "phone_dec"),
    ),
}


def baseline_of(system: str) -> str:
    """Its first one, if it has any."""
    return BASELINES.get(system, ("",))[0]


def family(system: str) -> str:
    """A system of a mixture sweep is another size of the one it is named after."""
    return re.sub(r"_mix\d+$", "", system)


def set_name(data_dir: str) -> str:
    """The set that a data dir with other features or other text was made from."""
    return re.sub(
        r"_((phf|tandem|encoder)(_control)?|source(_sp)?|sp|phones(_all)?)$", "", data_dir
    )


def stage_of(system: str) -> str:
    return next((stage for stage, own in STAGES.items() if family(system) in own), "by hand")


def order_of(system: str) -> tuple[int, str]:
    known = list(SYSTEMS)
    return known.index(family(system)) if family(system) in known else len(known), system
