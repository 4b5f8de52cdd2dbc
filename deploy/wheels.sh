# shellcheck shell=bash
# Building for another machine, or with other flags. Other scripts source this.

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
python=${PYTHON:-python3}

die() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# pip_for ARCH PYTHON_VERSION COMMAND ARGUMENT...: pip, choosing wheels for that machine.
pip_for() {
    local platforms=(--platform "linux_$1" --platform "manylinux2014_$1") glibc
    for glibc in {35..17}; do # Ubuntu 22.04, the oldest system that we install on, has 2.35
        platforms+=(--platform "manylinux_2_${glibc}_$1")
    done
    "$python" -m pip --quiet --disable-pip-version-check "$3" "${platforms[@]}" \
        --python-version "$2" --only-binary=:all: "${@:4}"
}

# copy_source FOLDER: to build from, so that nothing built for this machine gets in.
copy_source() {
    tar -C "$checkout" --exclude='*.so' --exclude=__pycache__ \
        -c cpd daemon pyproject.toml setup.py README.md LICENSE | tar -C "$1" -x
}

# build_wheel ARCH FOLDER: cpd's own wheel. Its kernels use the stable ABI, so it fits any Python.
build_wheel() (
    compiler=$1-linux-gnu-gcc
    command -v "$compiler" >/dev/null ||
        die "no $compiler: apt install gcc-${1/_/-}-linux-gnu, with its recommended packages"
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    copy_source "$work"
    # Debian keeps a pyconfig.h for each processor. For the stable ABI, all 64-bit ones agree.
    mkdir -p "$work/include/$1-linux-gnu"
    for headers in /usr/include/"$(uname -m)"-linux-gnu/python3*; do
        ln -s "$headers" "$work/include/$1-linux-gnu/"
    done
    CC=$compiler LDSHARED="$compiler -shared" CFLAGS="-fPIC -I$work/include" LDFLAGS="" \
        _PYTHON_HOST_PLATFORM=linux-$1 \
        "$python" -m pip --quiet --disable-pip-version-check wheel --no-deps -w "$2" "$work"
    [[ $("$python" -m zipfile --list "$2"/cpd_daemon-*.whl) == *_native.abi3.so* ]] ||
        die "the C kernels did not compile; are Python's headers there (apt install python3-dev)?"
)
