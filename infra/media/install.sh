#!/bin/sh
# Installs the pinned HyperFrames CLI, Node 22, Chromium and ffprobe into one folder. Needs npm, and no root.
#
#   infra/media/install.sh .tools/hyperframes
#
# Leaves two launchers there, `hyperframes` and `chromium`. The folder can be moved afterwards.
set -eu

fail() {
    echo "Error: $1" >&2
    exit 1
}

[ $# -eq 1 ] || fail "name the folder to install into: $0 <folder>"
[ "$(uname -s)" = Linux ] || fail "this script is for Linux. Elsewhere, install Node 22 and run: npm install -g hyperframes"
source=$(cd "$(dirname "$0")" && pwd)
mkdir -p "$1"
cd "$1"

# Several tests may ask at once.
exec 9>install.lock
flock 9
wanted=$(cat "$source/package-lock.json" "$source/install.sh" "$source"/launchers/* | cksum)
[ "$(cat installed 2>/dev/null)" != "$wanted" ] || exit 0
rm -rf installed browser bin

command -v npm >/dev/null || fail "npm is not installed. Install Node.js, which includes it, and run this again."
cp "$source/package.json" "$source/package-lock.json" .
npm ci --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel=error >&2
mkdir bin browser
for program in node_modules/node-linux-*/bin/node node_modules/@ffprobe-installer/linux-*/ffprobe; do
    chmod +x "$program"
    ln -s "../$program" bin/
done

unpack() {
    bin/node -e 'process.stdin.pipe(require("zlib").createBrotliDecompress()).pipe(process.stdout)' \
        <"node_modules/@sparticuz/chromium/bin/$1.br"
}
unpack chromium >browser/chrome-headless-shell
chmod +x browser/chrome-headless-shell
for archive in al2023 fonts swiftshader; do
    unpack $archive.tar | tar -x --no-same-owner -C browser
done
rm -r node_modules/@sparticuz/chromium/bin
cp "$source"/launchers/* .
mv fonts.conf browser/

# The packaged browser is built for x86-64 only.
if ! ./chromium --version >/dev/null 2>&1; then
    system=$(command -v chromium || command -v chromium-browser || command -v google-chrome) ||
        fail "the packaged Chromium does not run here. Install your system's chromium and run this again."
    ln -s "$system" browser/system
fi
echo "$wanted" >installed
