# shellcheck shell=bash
# Source this after setting defaults. It takes leading "--some-name value" pairs off the command
# line and sets some_name, which must exist. "--config FILE" is sourced first, so flags win.
# --help prints $help_message. Values are never evaluated.

_options_fail() {
  echo "$0: error: $1" >&2
  exit 1
}

_options_line=("$@")
for ((_options_at = 0; _options_at + 1 < $#; _options_at += 2)); do
  [[ ${_options_line[_options_at]} == --* ]] || break
  if [ "${_options_line[_options_at]}" = --config ]; then
    _options_value=${_options_line[_options_at + 1]}
    [ -f "$_options_value" ] || _options_fail "--config: there is no file $_options_value"
    # Windows adds carriage returns and a byte-order mark, and in UTF-16 zero bytes too.
    _options_value=$(LC_ALL=C tr -d '\r\000\376\377' <"$_options_value")
    eval "${_options_value#$'\xef\xbb\xbf'}"
  fi
done

while [ $# -gt 0 ]; do
  case $1 in
    -h | --help)
      printf '%s\n' "${help_message:-No help is available.}" >&2
      exit 0
      ;;
    --*=*) _options_fail "write '${1%%=*} ${1#*=}', not '$1'" ;;
    --*) ;;
    *) break ;;
  esac
  _options_name=${1#--}
  _options_name=${_options_name//-/_}
  if [ "$_options_name" != config ] &&
    ! [[ $_options_name =~ ^[A-Za-z][A-Za-z0-9_]*$ && -n ${!_options_name+set} ]]; then
    _options_fail "unknown option $1; see $0 --help"
  fi
  [ $# -ge 2 ] || _options_fail "$1 needs a value"
  if [[ ${!_options_name:-} =~ ^(true|false)$ && ! $2 =~ ^(true|false)$ ]]; then
    _options_fail "$1 takes true or false, not '$2'"
  fi
  printf -v "$_options_name" '%s' "$2"
  shift 2
done

if [ -n "${cmd+set}" ] && [ -z "$cmd" ]; then
  _options_fail "--cmd is empty; set it in cmd.sh, for example to run.pl"
fi
unset _options_line _options_at _options_name _options_value
