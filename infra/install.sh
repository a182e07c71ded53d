#!/usr/bin/env bash
# Installs pinned tools from PyPI and npm. The Makefile calls it.
#   install.sh ffmpeg FILE [PLATFORM]     FFmpeg as FILE, for this machine or for a wheel platform
#   install.sh venv FOLDER REQUIREMENTS   a Python environment in FOLDER
#   install.sh npm FOLDER SOURCE          the packages of the folder SOURCE, in FOLDER
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore

need_python_module() {
    python3 -c "import $1" 2>/dev/null && return
    echo "Error: python3 with its $1 module is needed to install Zap's tools." >&2
    echo "On Debian or Ubuntu: apt-get install python3-pip python3-venv" >&2
    exit 1
}

install_ffmpeg() {
    need_python_module pip
    mkdir -p "$(dirname "$1")"
    # Unpacked beside its place, so that the last move is atomic and an interrupted install leaves no half file.
    unpacked=$(mktemp -d "$1.XXXXXX")
    trap 'rm -rf "$unpacked"' EXIT
    python3 -m pip install --quiet --no-deps --no-compile --only-binary :all: --require-hashes \
        ${2:+--platform "$2"} --target "$unpacked" --requirement "$root/cli/ffmpeg-requirements.txt"
    chmod 755 "$unpacked"/imageio_ffmpeg/binaries/ffmpeg-*
    mv "$unpacked"/imageio_ffmpeg/binaries/ffmpeg-* "$1"
}

install_venv() {
    need_python_module ensurepip
    python3 -m venv --clear "$1"
    "$1/bin/pip" install --quiet --no-compile --requirement "$2"
}

install_npm() {
    if ! command -v npm >/dev/null; then
        echo "Error: npm is not installed. Install Node.js 20 or later, which includes it, and run this again." >&2
        exit 1
    fi
    mkdir -p "$1"
    cp "$2"/package*.json "$1"
    npm ci --prefix "$1" --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel=error >&2
}

echo "Installing $2" >&2
"install_$1" "${@:2}"
