#!/bin/sh
# Installs the last commit from a `meson dist` archive and from a clone of a git URL, each into an
# empty prefix. With the sources and the build deleted, each install must run the GPT-2 XL study and
# build the program in docs/api.md. Then pip installs the Python package from that URL, and it must
# give the same study. Run it before a release; CI has the quick test_install.py.
set -eu

repository=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

git clone --quiet "file://$repository" clone
meson setup dist clone >/dev/null
meson dist -C dist --no-tests --formats gztar >/dev/null
mkdir archive
tar -xzf dist/meson-dist/softmesh-*.tar.gz -C archive --strip-components=1
rm -rf dist

for source in archive clone; do
    prefix=$scratch/$source-prefix
    meson setup build "$source" --prefix "$prefix" >/dev/null
    meson install -C build >/dev/null
    mkdir "$source-work"
    # shellcheck disable=SC2016 # the backticks are Markdown's
    sed -n '/^```c$/,/^```$/{/^```/!p;}' "$source/docs/api.md" >"$source-work/example.c"
    rm -rf build "$source"
    (
        cd "$source-work"
        PATH=$prefix/bin:$PATH
        PKG_CONFIG_PATH=$(dirname "$(find "$prefix" -name softmesh.pc)")
        export PKG_CONFIG_PATH
        softmesh run paper gpt2-xl --format json | grep -q '"ops": 3342021427200,'
        softmesh sweep paper gpt2-xl --vary mesh.size=1..8 \
            --mode paper,ideal,montecarlo,wormhole -o study >/dev/null
        test "$(wc -l <study/results.csv)" -eq 33
        grep -q svg study/report.html

        data=$(pkg-config --variable=pkgdatadir softmesh)
        # shellcheck disable=SC2046 # lists of flags
        cc example.c $(pkg-config --cflags --libs softmesh) -o example
        LD_LIBRARY_PATH=$(pkg-config --variable=libdir softmesh) \
            ./example "$data/topologies/paper.cfg" "$data/workloads/gpt2-xl.cfg"
    )
    echo "$source: ok"
done
cmp archive-work/study/results.csv clone-work/study/results.csv
echo 'both installs give the same results.csv'

# This needs no network: it takes meson-python from the system, for the interpreter in PYTHON.
"${PYTHON:-python3}" -m venv --system-site-packages venv
venv/bin/pip install --quiet --no-index --no-build-isolation "git+file://$repository"
venv/bin/python - <<'END'
import softmesh

softmesh.sweep("paper", "gpt2-xl", vary={"mesh.size": range(1, 9)},
               mode=["paper", "ideal", "montecarlo", "wormhole"], output="study")
END
cmp study/results.csv clone-work/study/results.csv
echo 'so does the Python package'
