#!/usr/bin/env bash
usage="MFCC_CONF
Gathers data/noises. Then it computes MFCCs for that and for the data dirs of label.sh, and for
copies of them at other speeds, in noise, in rooms and by telephone."
run_options="added_noise synthetic_noises"
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"

[ -n "${added_noise:-}" ] || fail "give a folder of noises with --added-noise"
steps/gather_noises.sh --synthetic "${synthetic_noises:?}" "$added_noise" data/noises
for set in english english_small languages noises; do
  steps/make_mfcc.sh "${unseeded_jobs[@]}" --mfcc-config "$1" --mix-channels true \
    data/$set exp/mfcc/$set
  steps/compute_cmvn_stats.sh data/$set
done

loud=(--noise data/noises/wav --snr 3 --snr-spread 27)
faint=(--noise data/noises/wav --snr 15 --snr-spread 30)
local/builtin/copy.sh --of english noisy 0.9 "${loud[@]}"
local/builtin/copy.sh --of english room 1.1 "${faint[@]}" --reverb 0.7
local/builtin/copy.sh --of english_small phone 0.95 "${faint[@]}" --telephone true
# The other languages have a third as much speech, so they get more copies.
local/builtin/copy.sh --of languages noisy "0.9 1.15" "${loud[@]}"
local/builtin/copy.sh --of languages room "0.85 0.95 1.08" "${faint[@]}" --reverb 0.7
local/builtin/copy.sh --of languages phone 1.03 "${faint[@]}" --telephone true
local/builtin/copy.sh --of noises clean "0.5 0.55 0.65 0.75 0.85 0.95 1.05 1.1 1.3 1.5 1.7 1.85"
local/builtin/copy.sh --of noises varied "0.5 0.6 0.7 0.8 0.9 1.2 1.4 1.6 2" \
  --noise data/noises/wav --snr 0 --snr-spread 40 --reverb 0.5
