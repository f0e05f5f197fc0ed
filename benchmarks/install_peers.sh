#!/usr/bin/env bash
# Installs the Debian packages that the benchmarks compare with, if it can.
# A benchmark whose peer is missing says so, and is skipped.
packages=(emboss fasta3 iqtree kalign kmc mafft ncbi-blast+ phast prodigal quicktree)
packages+=(r-cran-phangorn ragout-examples seqkit)
dpkg -s "${packages[@]}" >/dev/null 2>&1 && exit 0
if command -v apt-get >/dev/null && [ "$(id -u)" = 0 ]; then
    apt-get update >/dev/null
    DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends "${packages[@]}" >/dev/null
else
    echo "For every comparison, install: ${packages[*]}"
fi
