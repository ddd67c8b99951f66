#!/usr/bin/env bash
# After `. ./path.sh`, each command below can be pasted into a shell in this folder, and explains
# itself with --help. It takes its sizes and settings from the last run, or from flags of its own.
# `./run.sh --help` lists the options, and conf/recipe.conf has this recipe's values.

about="The models in the package, from English in LibriSpeech's layout and from Common Voice."
. "$(dirname "$0")/steps/recipe/lib/begin_run.sh"

if begin_stage 0 "data dirs"; then
  steps/recipe/data_dirs.sh --pass "train dev test" local/librispeech/prepare_data.sh
fi

if begin_stage 1 "G2P, lexicon, lang and language model"; then
  local/builtin/g2p.sh exp/g2p/g2p.npz
  steps/recipe/lexicon_and_lm.sh --g2p exp/g2p/g2p.npz data/local/dict data/lang
fi

if begin_stage 2 "MFCCs and CMVN"; then
  steps/recipe/mfcc.sh conf/mfcc.conf exp/mfcc
fi

# Stages 3 to 8 make the model that labels the speech, unless --first-model gives one.
if [ -z "${first_model:-}" ]; then
  if begin_stage 3 "monophones (mono)"; then
    steps/recipe/monophones.sh data/lang exp/mono
    # Makes the graph, tunes the weights on dev, and decodes the test sets with them.
    steps/recipe/evaluate.sh data/lang exp/mono
  fi

  if begin_stage 4 "triphones (tri1), then pronunciation and silence probabilities"; then
    steps/recipe/triphones.sh data/lang exp/mono_ali exp/tri1
    steps/recipe/pron_probs.sh data/local/dict data/lang exp/tri1_ali data/lang_prons
    steps/recipe/evaluate.sh --lists true data/lang_prons exp/tri1
  fi

  if begin_stage 5 "exact phone boundaries"; then
    local/builtin/boundaries.sh conf/mfcc_fine.conf exp/tri1_ali exp/boundaries
  fi

  if begin_stage 6 "copies at other speeds, in noise, in rooms and by telephone"; then
    local/builtin/copy.sh --noisy true noisy 0.9 --snr 0 --snr-spread 20
    local/builtin/copy.sh clean 1.1
    local/builtin/copy.sh --noisy true room 1.05 --reverb 0.8 --snr 15 --snr-spread 30
    local/builtin/copy.sh --noisy true phone 0.95 --telephone true --snr 15 --snr-spread 30
  fi

  if begin_stage 7 "the network (aligner)"; then
    local/builtin/aligner.sh data/lang_prons exp/tri1_ali exp/boundaries/phones.ctm exp/aligner \
      clean noisy room phone
    steps/recipe/evaluate.sh data/lang_prons exp/aligner
  fi

  if begin_stage 8 "a first model, of English alone (english)"; then
    steps/pack_aligner.sh exp/aligner exp/boundaries exp/g2p/g2p.npz exp/english
  fi
fi

if begin_stage 9 "labels for English and for other languages"; then
  local/builtin/first_model.sh exp/english
  local/builtin/label.sh exp/english exp/labels
fi

if begin_stage 10 "their MFCCs and copies, and noises"; then
  local/builtin/features.sh conf/mfcc.conf
fi

if begin_stage 11 "the multilingual network (network)"; then
  local/builtin/network.sh data/lang exp/english exp/network
  steps/recipe/evaluate.sh data/lang exp/network
fi

if begin_stage 12 "its small model directory (builtin)"; then
  local/builtin/pack.sh exp/network exp/english exp/builtin
fi

if [ -n "$encoder" ]; then
  if begin_stage 13 "with --encoder, the same on that encoder (builtin-whisper)"; then
    local/builtin/encoder_network.sh data/lang exp/english exp/network_encoder
    steps/recipe/evaluate.sh data/lang exp/network_encoder
    local/builtin/pack.sh exp/network_encoder exp/english exp/builtin-whisper
  fi
fi

if begin_stage 14 "report"; then
  phonrec report exp
fi

end_run
