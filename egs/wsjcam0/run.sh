#!/usr/bin/env bash
# Sizes are in conf/recipe.conf, and the stages in steps/recipe/.

about="WSJCAM0 (LDC95S24): newspaper sentences in British English. Give BEEP with --lexicon."

prepare_data() {
  local/wsjcam0/prepare_data.sh --microphone "${microphone:?}" "$@"
}

. "$(dirname "$0")/steps/recipe/main.sh"
