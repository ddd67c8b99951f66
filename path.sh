# shellcheck shell=bash
# Puts phonrec on PATH. Unless it is there already, it is installed into .venv the first time.
# With phonrec_extras=dev, .venv is always used and gets the tools for checks too.

phonrec_root=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd -P)

phonrec_install() {
  local venv=$phonrec_root/.venv extras=${phonrec_extras:-} python wanted
  wanted="$(cksum <"$phonrec_root/pyproject.toml") $phonrec_root"
  if [ "$(cat "$venv/installed$extras" 2>/dev/null)" = "$wanted" ]; then return; fi
  for python in python3 python3.13 python3.12 python3.11 ''; do
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
  done
  if [ -z "$python" ]; then
    echo "path.sh: phonrec needs Python 3.11 or later; install the package python3" >&2
    return 1
  fi
  echo "Installing phonrec into $venv (once)" >&2
  if ! "$python" -m venv "$venv" >/dev/null; then
    echo "path.sh: cannot make $venv; install the package python3-venv" >&2
    return 1
  fi
  if ! "$venv/bin/python" -m pip install --no-compile \
    --editable "$phonrec_root${extras:+[$extras]}" >"$venv/install.log" 2>&1; then
    echo "path.sh: pip failed; see $venv/install.log" >&2
    return 1
  fi
  # pip would compile on one core, with the libraries' own tests, and without phonrec.
  (cd "$phonrec_root" && "$venv/bin/python" -m compileall -qq -j 0 -x /tests/ .venv/lib src) || true
  echo "$wanted" | tee "$venv/installed" >"$venv/installed$extras"
}

if [ -n "${phonrec_extras:-}" ] || ! command -v phonrec >/dev/null; then
  # Two first runs must not install at once. A folder can be locked without writing in it.
  { flock 8 2>/dev/null || true; phonrec_install; } 8<"$phonrec_root" || return 1
  PATH=$phonrec_root/.venv/bin:$PATH
fi
PATH=$phonrec_root/utils:$PATH
export PATH LC_ALL=C PYTHONUTF8=1
