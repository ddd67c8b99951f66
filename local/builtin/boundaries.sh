#!/usr/bin/env bash
usage="MFCC_CONF ALI_DIR EXP_DIR
Trains the model that places phone boundaries finely, on MFCCs with the short frames of MFCC_CONF."
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"
data=data/$train_set

for name in wav.scp segments utt2spk spk2utt text; do
  [ ! -f "$data/$name" ] || phonrec copy-file "$data/$name" "${data}_fine/$name"
done
steps/make_mfcc.sh "${unseeded_jobs[@]}" --mfcc-config "$1" --mix-channels true \
  "${data}_fine" exp/mfcc/fine
steps/compute_cmvn_stats.sh "${data}_fine"
steps/train_boundaries.sh "${unseeded_jobs[@]}" "$data" "$2" "${data}_fine" "$3"
