# What the release scripts share. It moves to the root of the repository.
# shellcheck shell=bash

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
umask 022
export LC_ALL=C
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Every packed file has this time, so that the same programs give the same packages.
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
export SOURCE_DATE_EPOCH

fail() {
  echo "error: $*" >&2
  exit 1
}

# Prints a tar file of the folder NAME of $scratch, which says nothing of who made it.
pack() {
  tar --create --directory "$scratch" --format=ustar --sort=name --mtime="@$SOURCE_DATE_EPOCH" \
    --owner=0 --group=0 --numeric-owner --mode=u+w,go=rX "$1"
}
