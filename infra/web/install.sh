#!/bin/sh
# Installs pinned npm packages into the folder $1: those of the folder $2, or else the linter, type checker and browser
# driver. The Makefile calls it.
set -eu

if ! command -v npm >/dev/null; then
    echo "Error: npm is not installed. Install Node.js 20 or later, which includes it, and run this again." >&2
    exit 1
fi
echo "Installing $1" >&2
mkdir -p "$1"
cp "${2:-$(dirname "$0")}"/package*.json "$1"
npm ci --prefix "$1" --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel=error >&2
