#!/bin/sh
# Installs, upgrades and purges the Debian package in a private view of this
# system: unshare --mount package_life.sh SCRATCH OLD.deb NEW.deb NEWER.deb
# There is no systemd to run, so a stand-in notes what it is asked to do.
set -eu
scratch=$1 old=$2 new=$3 newer=$4

mount -t tmpfs scratch "$scratch"
for dir in etc usr var; do
  mkdir "$scratch/$dir" "$scratch/$dir.work"
  mount -t overlay view -o "lowerdir=/$dir,upperdir=$scratch/$dir,workdir=$scratch/$dir.work" "/$dir"
done
mount -t tmpfs run /run
mkdir -p /run/systemd/system
rm -f /usr/sbin/policy-rc.d
mv /usr/bin/systemctl /usr/bin/systemctl.real
cat >/usr/bin/systemctl <<'END'
#!/bin/sh
case " $* " in
*" start "* | *" restart "*) touch /run/running ;;
*" stop "*) rm -f /run/running ;;
*" is-active "*) exec test -e /run/running ;;
*" daemon-reload "*) ;;
*) exec systemctl.real --root=/ "$@" ;;
esac
echo "$*" | grep -oE '\b(start|restart|stop)\b' >>/run/asked || true
END
chmod +x /usr/bin/systemctl

has() { if [ -e "$2" ] || [ -L "$2" ]; then printf ' %s' "$1"; fi; }
step() {
  name=$1
  shift
  : >/run/asked
  dpkg "$@" >/run/log 2>&1 || { cat /run/log; exit 1; }
  printf '%s: [%s]' "$name" "$(xargs </run/asked)"
  has running /run/running
  has enabled /etc/systemd/system/multi-user.target.wants/quickbi_exporter.service
  has program /usr/bin/quickbi_exporter
  has store /var/lib/private/quickbi_exporter
  if grep -qs edited /etc/quickbi_exporter/config.yml; then printf ' edits'; fi
  echo
}

step install --install "$new"
echo '# edited' >>/etc/quickbi_exporter/config.yml
mkdir -p /var/lib/private/quickbi_exporter
step upgrade --install "$newer"
step remove --remove quickbi-exporter
step purge --purge quickbi-exporter

step "install 0.1.0" --install "$old"
step "upgrade it unused" --install "$new"
step "upgrade it again" --install "$newer"
step "purge it" --purge quickbi-exporter
step "install 0.1.0" --install "$old"
systemctl enable quickbi_exporter.service 2>/dev/null
systemctl start quickbi_exporter.service
step "upgrade it in use" --install "$new"
step "purge it" --purge quickbi-exporter
