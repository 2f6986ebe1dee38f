#!/bin/sh
set -e

if [ "$1" = remove ] && [ -d /run/systemd/system ]; then
  systemctl --system daemon-reload >/dev/null || true
fi

if [ "$1" = purge ]; then
  if command -v deb-systemd-helper >/dev/null; then
    deb-systemd-helper purge quickbi_exporter.service >/dev/null || true
  fi
  # With DynamicUser, the first is a link to the second.
  rm -rf /var/lib/quickbi_exporter /var/lib/private/quickbi_exporter
fi
