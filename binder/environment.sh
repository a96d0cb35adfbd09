# Shared by postBuild and start. The caches lie in the repository's folder, which is part of the
# image, so set REPO_DIR outside the home folder where a hub mounts a volume over that.
export CTLAB_CACHE="${REPO_DIR:-$PWD}/.cache/ctlab"

# numba recompiles on any other CPU model than the builder's, unless it is given a common one.
if grep -qw avx2 /proc/cpuinfo && grep -qw fma /proc/cpuinfo; then
  export NUMBA_CPU_NAME=x86-64-v3 NUMBA_CPU_FEATURES=""
fi
