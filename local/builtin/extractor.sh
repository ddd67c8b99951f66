#!/usr/bin/env bash
usage="ALIGNER_DIR EXP_DIR
Aligns the languages of --common-voice with ALIGNER_DIR, and trains an extractor of phonological
features on them, which starts from that model's network."
run_options="common_voice added_noise accept_loss phf_epochs"
. "$(dirname "$0")/../../steps/recipe/lib/begin_script.sh"
aligner_dir=$1 dir=$2 data=data/languages

[ -n "${common_voice:-}" ] || fail "give a folder of Common Voice's languages with --common-voice"
[ -n "${added_noise:-}" ] || fail "give a folder of noises with --added-noise"
prepare=(local/common_voice/prepare_data.sh)
if $accept_loss; then prepare+=(--accept-loss true); fi
"${prepare[@]}" "$common_voice" $data
rm -rf data/local/languages # or it would be kept, as tables that someone has edited
phonrec tables --ipa true $data/lexicon.txt data/local/languages
phonrec align ${nj:+--nj "$nj"} --ipa true --lexicon $data/lexicon.txt \
  --run-commands true --overwrite true "$aligner_dir" $data exp/languages_ali

steps/make_mfcc.sh "${unseeded_jobs[@]}" --mix-channels true $data exp/mfcc/languages
steps/compute_cmvn_stats.sh $data
local/builtin/copy.sh --of languages --noisy true noisy 0.9 --snr 5 --snr-spread 25
local/builtin/copy.sh --of languages --noisy true room 1.1 --reverb 0.6 --snr 15 --snr-spread 30

steps/prepare_source.sh "$aligner_dir" $data exp/source
steps/train_phf.sh "${network_jobs[@]}" --source exp/source --epochs "$phf_epochs" \
  --table data/local/languages/phf.txt --copies "${data}_noisy ${data}_room" \
  $data exp/languages_ali/phones.ctm "$dir"
