# What the scripts that start servers share. Source it from the top folder.
# shellcheck shell=bash disable=SC2034 # Those scripts use the variables.

stripecast=${STRIPECAST:-$PWD/build/bin/stripecast}
bench=$PWD/build/bin/stripecast-bench
export no_proxy=127.0.0.1

# Sets $work. It goes when the script ends, and so do the script's background jobs.
make_work_folder() {
  work=$(mktemp -d)
  trap 'set +e; jobs -p | xargs -r kill -INT 2>/dev/null; jobs -p | xargs -r kill 2>/dev/null; wait; rm -rf "$work"' EXIT
}

is_listening() { (: <"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }

# From below the range that the kernel gives to clients.
free_port() {
  local port
  while port=$((10000 + RANDOM % 20000)) && is_listening "$port"; do :; done
  echo "$port"
}

wait_for() { # COMMAND...
  local give_up=$((SECONDS + 180))
  until "$@"; do
    if ((SECONDS > give_up)); then
      echo "Gave up waiting for: $*" >&2
      return 1
    fi
    sleep 0.1
  done
}

# Noise at 25 frames a second, with a key frame every other second, and a tone.
make_clip() { # FILE SECONDS VIDEO_KBPS SOUND_KBPS
  ffmpeg -v error -y -f lavfi -i "testsrc2=size=320x180:rate=25,noise=alls=30:allf=t" -f lavfi -i sine=sample_rate=44100 \
    -t 20 -c:v libx264 -preset ultrafast -g 50 -b:v "$3k" -maxrate "$3k" -bufsize "$3k" -pix_fmt yuv420p \
    -c:a aac -b:a "$4k" "$1.part.mp4"
  ffmpeg -v error -y -stream_loop -1 -i "$1.part.mp4" -t "$2" -c copy -movflags faststart "$1"
  rm "$1.part.mp4"
}

# Sets $server, $http and $rtsp. LAUNCHER is a command to run it under.
start_server() { # LIBRARY FLAG...
  http=127.0.0.1:$(free_port) rtsp=127.0.0.1:$(free_port)
  ${LAUNCHER:-} "$stripecast" serve "$1" --http "$http" --rtsp "$rtsp" --drain-time 0s "${@:2}" &>"$1.log" &
  server=$!
  wait_for is_listening "${http#*:}"
}

stop() { # PID
  kill "$1"
  wait "$1" || true
}

cpu_seconds() { awk -v tick="$(getconf CLK_TCK)" '{ print ($14 + $15) / tick }' "/proc/$1/stat"; }

# What the process holds apart from its cache, which is shared memory, and its code.
own_kilobytes() { awk '/^RssAnon/ { print $2 }' "/proc/$1/status"; }

load() { "$bench" load "$@" --json; }

# Exports its AWS_* variables, and a token for the nodes to share.
start_store() {
  scripts/store "$work/store" &
  wait_for test -e "$work/store/env"
  unset AWS_ENDPOINT_URL_S3 AWS_SESSION_TOKEN
  set -a
  # shellcheck source=/dev/null
  source "$work/store/env"
  STRIPECAST_TOKEN=$(tr -d - </proc/sys/kernel/random/uuid)
  set +a
}

# Serves $work/nodeNUMBER, and exports its addresses for HAProxy.
start_node() { # NUMBER FLAG...
  start_server "$work/node$1" --proxy 127.0.0.1 "${@:2}"
  export "NODE$1_HTTP=$http" "NODE$1_RTSP=$rtsp"
}

start_proxy() { # HTTP_ADDRESS RTSP_ADDRESS
  HTTP=$1 RTSP=$2 PATH=$PATH:/usr/sbin haproxy -db -f docs/haproxy.cfg &>"$work/haproxy.log" &
  wait_for is_listening "${1##*:}"
}
