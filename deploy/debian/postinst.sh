#!/bin/sh
set -e
unit=quickbi_exporter.service
previous=${2:-}

case $1 in
configure | abort-upgrade | abort-deconfigure | abort-remove) ;;
*) exit 0 ;;
esac

# An upgrade enables nothing: the administrator's choice stands.
if { [ -z "$previous" ] || deb-systemd-helper debian-installed $unit; } && deb-systemd-helper --quiet was-enabled $unit; then
  deb-systemd-helper enable $unit >/dev/null || true
else
  deb-systemd-helper update-state $unit >/dev/null || true
fi

if [ -d /run/systemd/system ]; then
  systemctl --system daemon-reload >/dev/null || true
  if [ -n "$previous" ]; then action=restart; else action=start; fi
  deb-systemd-invoke $action $unit >/dev/null || true
fi
