# shellcheck shell=bash
# Sourced by the other scripts. Whatever it sets up goes in .powerhouse/, and is not fetched twice.
set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
STATE=$ROOT/.powerhouse
LAUNCHER=$ROOT/custom_components/powerhouse/cli/launcher.py
export UV_CACHE_DIR=${UV_CACHE_DIR:-$STATE/cache}
export UV_PYTHON_INSTALL_DIR=${UV_PYTHON_INSTALL_DIR:-$STATE/python}

say() { echo "==> $*" >&2; }
have() { command -v "$1" >/dev/null; }
die() {
  echo "${0##*/}: $*" >&2
  exit 1
}

end_with_children() {
  local pid children
  for pid; do
    children=$(pgrep -P "$pid" || true)
    kill "$pid" || true
    # shellcheck disable=SC2086 # one word per process
    end_with_children $children
  done 2>/dev/null
}

# Bash holds a trap back until a foreground command ends, but not while it waits for a job.
trap 'end_with_children $(jobs -p); exit 130' INT TERM
run() {
  "$@" 9>&- &
  wait $!
}

# Run a step of the set-up while no other script does. The lock dies with its holder.
exclusively() {
  mkdir -p "$STATE"
  exec 9>"$STATE/lock"
  if have flock; then
    flock -n 9 || { say "Waiting for another set-up in this checkout" && flock 9; }
  else
    perl -e 'open(my $lock, ">&=", 9) or die $!; flock($lock, 2) or die $!'
  fi
  "$@"
  exec 9>&-
}

can_apt() { [[ $EUID == 0 ]] && have apt-get; }
apt_install() {
  say "Installing Debian's $*"
  run apt-get -qq update &&
    DEBIAN_FRONTEND=noninteractive run apt-get -qq install -y --no-install-recommends "$@" >&2
}

find_uv() {
  UV=$STATE/uv/bin/uv
  [[ -x $UV ]] && return
  # Releases before 0.9 do not know Python 3.14.
  if have uv && [[ ! $(uv --version) =~ ^uv\ 0\.[0-8]\. ]]; then
    UV=$(command -v uv)
    return
  fi
  say "Fetching uv"
  local partial=$STATE/uv.partial
  rm -rf "$partial" "$STATE/uv"
  if python3 -m pip --version &>/dev/null || { can_apt && apt_install python3-pip; }; then
    PIP_ROOT_USER_ACTION=ignore run python3 -m pip install --quiet --only-binary :all: \
      --target "$partial" uv >&2 || true
  elif have curl; then
    curl -fsSL --connect-timeout 20 https://astral.sh/uv/install.sh |
      UV_UNMANAGED_INSTALL=$partial/bin sh >&2 || true
  fi
  [[ -x $partial/bin/uv ]] ||
    die "could not fetch uv. Check the internet connection, or put uv on PATH, and run this again."
  mv "$partial" "$STATE/uv"
}

# uv does not read pip's settings, and on a poor connection a nearby mirror matters.
follow_pip_mirror() {
  local mirror=${PIP_INDEX_URL:-$(python3 -m pip config get global.index-url 2>/dev/null || true)}
  if [[ -n $mirror && -z ${UV_DEFAULT_INDEX:-}${UV_INDEX_URL:-} ]]; then
    export UV_DEFAULT_INDEX=$mirror
  fi
}

find_python() {
  local wanted='>=3.14.2,<3.15' debian=$STATE/debian-python
  PYTHON=$debian/root/usr/bin/python3.14
  [[ -e $debian/ready ]] && "$PYTHON" -c '' 2>/dev/null && return
  PYTHON=$("$UV" python find --no-project --system "$wanted" 2>/dev/null) && return

  say "Fetching Python 3.14"
  if UV_HTTP_TIMEOUT=20 UV_HTTP_RETRIES=0 run "$UV" python install --quiet --no-bin 3.14 \
    2>"$STATE/python.log"; then
    PYTHON=$("$UV" python find --no-project --system "$wanted")
    return
  fi
  local advice
  advice="Install Python 3.14.2 or later and run this again. uv said: $(<"$STATE/python.log")"
  have dpkg-deb || die "could not fetch Python. $advice"
  say "uv could not download it; unpacking Debian's"
  run "$UV" pip install --quiet --python python3 --target "$STATE/patchelf" patchelf ||
    die "could not fetch patchelf. $advice"
  PATH=$STATE/patchelf/bin:$PATH run "$ROOT/scripts/debian-python" "$debian" >&2 ||
    die "could not unpack Debian's Python. $advice"
  PYTHON=$debian/root/usr/bin/python3.14
}

find_tools() {
  find_uv
  follow_pip_mirror
  find_python
}

# Two of Home Assistant's voice packages come only as source.
find_compiler() {
  have c++ || { can_apt && apt_install g++; } ||
    die "Home Assistant needs a C++ compiler to install. Install g++ or clang and run this again."
}

stamp() {
  echo "$* $(cat "$ROOT/pyproject.toml" "$ROOT/custom_components/powerhouse/manifest.json" | cksum)"
}
is_whole() { [[ -e $VENV/ready ]] && "$VENV/bin/python" -c '' 2>/dev/null; }
is_current() { is_whole && [[ $(<"$VENV/ready") == "$(stamp "$@")" ]]; }

build_environment() {
  local groups=() group
  is_current "$@" && return
  find_tools
  find_compiler
  say "Setting up ${VENV#"$ROOT/"}"
  # Without its stamp an environment may be half installed. Downloads are kept in the cache.
  if ! is_whole; then
    rm -rf "$VENV"
    run "$UV" venv --quiet --relocatable --python "$PYTHON" "$VENV"
  fi
  rm -f "$VENV/ready"
  for group; do groups+=(--group "$ROOT/pyproject.toml:$group"); done
  run "$UV" pip install --quiet --python "$VENV" -r "$ROOT/pyproject.toml" \
    ${groups[@]+"${groups[@]}"} ||
    die "could not install the packages. Check the internet connection and run this again."
  PYTHONPATH=$ROOT run "$VENV/bin/python" -P "$LAUNCHER" demo --prepare >&2
  stamp "$@" >"$VENV/ready"
}

# environment NAME [GROUP...]: set VENV to an environment in which the demo can run, with these
# dependency groups. It has the newest Home Assistant unless a group pins another.
environment() {
  VENV=$STATE/env/$1
  shift
  is_current "$@" || exclusively build_environment "$@"
}
