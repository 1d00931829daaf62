#!/bin/sh
# start.sh CONFIGURATION FOLDER
# Runs Mosquitto, and has it read its users and certificates again whenever a file in FOLDER changes.
set -u
folder=$2
stamp() { cat "$folder"/* | cksum; }

loaded=$(stamp)
seen=$loaded
mosquitto -c "$1" &
broker=$!
trap 'kill -TERM $broker; wait $broker; exit' TERM INT

while kill -0 $broker 2>/dev/null; do
    sleep 1 &
    wait $!
    now=$(stamp)
    # Only once the folder is still, so that a new key is not read with the old certificate.
    if [ "$now" = "$seen" ] && [ "$now" != "$loaded" ]; then
        loaded=$now
        kill -HUP $broker
    fi
    seen=$now
done
wait $broker
