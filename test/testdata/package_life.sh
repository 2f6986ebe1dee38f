#!/bin/sh
# Runs in the Debian machine, from a disk that has the packages. Each line that it prints after "> " is a result.
set -eu
cd "$(dirname "$0")"
unit=quickbi_exporter.service
trap 'journalctl --no-pager --lines=30 --unit=$unit; cat /run/dpkg.log' EXIT

has() { if [ -e "$2" ] || [ -L "$2" ]; then printf ' %s' "$1"; fi; }
process() { systemctl show --property=MainPID --value $unit; }
get() { curl --silent --fail --retry 30 --retry-delay 1 --retry-connrefused "http://127.0.0.1:19520/$1"; }

# Only the simulator is in reach, and the exporter is told of no other address.
configure() {
  mkdir -p /etc/quickbi_exporter
  printf '# edited\nendpoint: http://127.0.0.1:8080\nworkspaces: [{id: w, name: Finance}]\n' >/etc/quickbi_exporter/config.yml
  cp credentials.env /etc/quickbi_exporter/credentials.env
}

step() {
  name=$1
  shift
  before=$(process)
  dpkg --force-confold "$@" >/run/dpkg.log 2>&1
  printf '> %s:' "$name"
  if [ "$(process)" != 0 ] && get -/ready >/dev/null; then
    if [ "$(process)" = "$before" ]; then printf ' running'; else printf ' started'; fi
  fi
  has enabled /etc/systemd/system/multi-user.target.wants/$unit
  has program /usr/bin/quickbi_exporter
  has store /var/lib/private/quickbi_exporter
  if grep -qs edited /etc/quickbi_exporter/config.yml; then printf ' edits'; fi
  echo
}

scrape() {
  get metrics >/run/metrics
  printf '> %s: roles %s, changes %s, recorded %s, %s\n' "$1" \
    "$(sed -n 's/^quickbi_workspace_role_info{role_id="\([0-9]*\)".*/\1/p' /run/metrics | xargs)" \
    "$(grep -c '^quickbi_change_timestamp_seconds{.*role_id="77"' /run/metrics)" \
    "$(get 'changes?format=json' | grep -c '"change":')" "$(grep '^quickbi_storage_up' /run/metrics)"
}

restart_with() {
  mkdir -p /run/systemd/system/$unit.d
  printf '[Service]\n%s\n' "$1" >/run/systemd/system/$unit.d/test.conf
  systemctl daemon-reload
  systemctl restart $unit
}

./gateway &

configure
step install --install new.deb
scrape "the sample reply"
touch /run/custom-role
scrape "a custom role"
systemctl reload $unit
until journalctl --unit=$unit | grep -q 'Configuration reloaded'; do sleep 1; done
scrape "a reload"
systemctl restart $unit
scrape "a restart"

quickbi_exporter backup --storage.path=/var/lib/quickbi_exporter --output=/run/backup.db
systemctl stop $unit
quickbi_exporter restore --storage.path=/var/lib/quickbi_exporter /run/backup.db
systemctl start $unit
scrape "a restore by root"

restart_with "MemoryMax=400M
ExecStartPre=/bin/sh -c 'chgrp --reference=/tmp /tmp; echo \$\$? >/var/lib/quickbi_exporter/status'"
echo "> a forbidden call exits with $(cat /var/lib/quickbi_exporter/status)"
echo "> $(get metrics | grep '^go_gc_gomemlimit_bytes')"
rm -r /run/systemd/system/$unit.d

step remove --remove quickbi-exporter
step purge --purge quickbi-exporter
configure
step install --install new.deb
step "upgrade again" --install newer.deb
step "purge again" --purge quickbi-exporter
