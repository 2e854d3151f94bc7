# shellcheck shell=bash
# Sourced by the other scripts: goes to the project's root, and installs what is missing.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit 1

# Installs those of the named Debian packages that are missing, or says that it cannot.
need_packages() {
    local package missing=() as_root=()
    if ! command -v dpkg-query >/dev/null; then
        echo "note: this is not Debian or Ubuntu; make sure that you have the equivalents of: $*" >&2
        return
    fi
    for package in "$@"; do
        [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    if ! { "${as_root[@]}" apt-get update -qq && "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y "${missing[@]}"; }; then
        echo "error: cannot install these packages; install them and try again: ${missing[*]}" >&2
        exit 1
    fi
}

need_rust() {
    command -v cc >/dev/null || need_packages gcc libc6-dev
    PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin
    cargo --version >/dev/null 2>&1 && return
    command -v rustup >/dev/null || need_packages rustup
    rustup default stable
}
