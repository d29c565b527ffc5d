# The disks, clips and viewers of the disk benchmarks. Source it from the top folder, after common.bash.
# shellcheck shell=bash disable=SC2034,SC2154 # The scripts share their variables.

set_profile() { # small|large
  case $1 in
    large)
      disk_count=4 transfer=200MB kilobits=8000 clip_seconds=60 clip_count=800 nginx_buffer_kib=8192
      ;;
    small)
      disk_count=8 transfer=10MB kilobits=2000 clip_seconds=30 clip_count=1000 nginx_buffer_kib=512
      ;;
    *) return 1 ;;
  esac
  seek_time=10ms
}

# Sets $folders. Without any of a user's, it mounts modelled ones, which `order` then controls.
provide_disks() { # [FOLDER...]
  folders=()
  for parent in "$@"; do folders+=("$(mktemp -d "$parent/stripecast-bench.XXXXXX")"); done
  made_folders+=("${folders[@]}")
  (($# == 0)) || return 0
  mapfile -t folders < <(seq -f "$work/disk%g" "$disk_count")
  mount_disks "${folders[@]}"
}

mount_disks() { # ARGUMENT...
  coproc rig { exec build/bin/stripecast-disks --seek-time "$seek_time" --transfer "$transfer" "$@"; }
  rig_process=$rig_PID
  order timed
}

order() { # ORDER
  [[ -n ${rig_process:-} ]] || return 0
  echo "$1" >&"${rig[1]}"
  read -r -u "${rig[0]}"
}

release_disks() {
  if [[ -n ${rig_process:-} ]]; then stop "$rig_process"; fi
  rig_process=
  rm -rf "${made_folders[@]}"
  made_folders=()
}

# Like make_work_folder, and the disks go first.
start_rig() {
  make_work_folder
  chmod a+rx "$work"
  made_folders=()
  trap 'set +e; jobs -p | xargs -r kill 2>/dev/null; wait; rm -rf "${made_folders[@]}" "$work"' EXIT
}

# Sets $clip, whose bit rate is constant.
make_steady_clip() {
  clip=$work/clip.mp4
  ffmpeg -v error -y -f lavfi -i testsrc2=size=320x180:rate=25 -t "$clip_seconds" -c:v libx264 -preset ultrafast \
    -g 50 -b:v "${kilobits}k" -maxrate "${kilobits}k" -bufsize "$((kilobits / 10))k" -nal-hrd cbr -movflags faststart "$clip"
}

# Makes $work/library on $folders, with the clip under many names.
load_library() { # INIT_FLAG...
  local flags=() number
  for folder in "${folders[@]}"; do flags+=(--disk "$folder/stripecast"); done
  rm -rf "$work/library" "$work/clips" "${folders[@]/%//stripecast}"
  "$stripecast" init "$work/library" "${flags[@]}" "$@" >&2
  mkdir "$work/clips"
  for number in $(seq "$clip_count"); do ln "$clip" "$work/clips/$number.mp4"; done
  order untimed
  "$stripecast" add "$work/library" "$work/clips" >/dev/null
  order timed
}

# Leaves the load tester's JSON in $work/result. The fault strikes when the viewers have all arrived,
# or $strikes_after that many seconds.
play() { # URL_OR_LIST VIEWERS FAULT LOAD_FLAG...
  load "$1" --viewers "$2" --no-repeats --ramp 15s --warm-up 15s --duration 60s "${@:4}" >"$work/result" &
  local tester=$!
  sleep "${strikes_after:-15}"
  order "$3"
  wait "$tester" || true # Errors are a result.
  order well
}
