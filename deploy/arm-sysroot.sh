#!/bin/bash
# An aarch64 Python under qemu, with this checkout cross-compiled and installed, for tests.
#
#   deploy/arm-sysroot.sh DIR
#   QEMU_CPU=cortex-a53 DIR/bin/python -P -m pytest tests/detector
#
# DIR/bin/python has cpd, pytest and hypothesis (-P keeps the checkout's own cpd off the path);
# DIR/root/usr/bin/python is bare. Run again, it only rebuilds cpd.
# Needs Debian or Ubuntu with qemu-user, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross.
set -euo pipefail
# shellcheck source=deploy/wheels.sh
source "$(dirname "$0")/wheels.sh"

unpack_python() {
    local apt=$dir/apt package
    local options=(-qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o "Dir::State::Lists=$apt/lists" -o "Dir::State::status=$apt/status"
        -o "Dir::Cache=$apt" -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=1)
    mkdir -p "$apt/lists/partial" "$apt/archives/partial"
    touch "$apt/status"
    apt-get "${options[@]}" update || echo "going on with the package lists that came" >&2
    apt-get "${options[@]}" install --yes --download-only --no-install-recommends python3 libstdc++6
    for package in "$apt"/archives/*.deb; do
        dpkg -x "$package" "$dir/root"
    done
    [[ -e $dir/root/lib ]] || ln -s usr/lib "$dir/root/lib"
    rm -r "$apt"
}

# With -0, sys.executable is the wrapper, so child processes need no binfmt_misc.
write_wrapper() {
    cat >"$dir/root/usr/bin/python" <<WRAPPER
#!/bin/sh
exec qemu-aarch64 -cpu "\${QEMU_CPU:-cortex-a72}" -L "$dir/root" -0 "\$0" "$dir/root/usr/bin/python3" "\$@"
WRAPPER
    chmod +x "$dir/root/usr/bin/python"
}

[[ $# == 1 && $1 != -* ]] || die "usage: $0 DIR"
command -v qemu-aarch64 >/dev/null || die "no qemu-aarch64: apt install qemu-user"
dir=$(realpath -m "$1")
if [[ ! -e $dir/bin/python ]]; then
    unpack_python
    write_wrapper
    "$dir/root/usr/bin/python" -m venv --without-pip "$dir"
fi
version=$("$dir/bin/python" -c 'import sysconfig; print(sysconfig.get_python_version())')
install=(pip_for aarch64 "$version" install --root-user-action=ignore --no-warn-conflicts --upgrade
    --target "$dir/lib/python$version/site-packages")

rm -rf "$dir/wheel"
build_wheel aarch64 "$dir/wheel"
if cmp -s "$checkout/pyproject.toml" "$dir/pyproject.toml"; then
    "${install[@]}" --no-deps "$dir"/wheel/*.whl
else
    "${install[@]}" "$dir"/wheel/*.whl pytest hypothesis
    cp "$checkout/pyproject.toml" "$dir/"
fi
echo "$dir/bin/python"
