# Usage: machine.sh PACKAGES ETC PROGRAM SCRIPT
# For new mount and PID namespaces only. The unpacked PACKAGES are laid over /usr, ETC stands in for
# /etc, and PROGRAM, sssd or nslcd, ends with the script.
set -eu
[ $$ = 1 ] || { echo 'run this under unshare --mount --pid --fork' >&2; exit 99; }
packages=$1 etc=$2 program=$3 script=$4

mount --no-mtab -t overlay overlay -o "lowerdir=$packages/usr:/usr" /usr
for folder in /run /var/lib /var/log; do mount --no-mtab -t tmpfs tmpfs $folder; done
mkdir -p /run/nslcd /var/log/sssd
cp -a "$packages/var/lib/sss" /var/lib
mount --no-mtab --bind "$etc" /etc
# Each returns once its sockets are ready.
if [ "$program" = sssd ]; then /usr/sbin/sssd --daemon; else /usr/sbin/nslcd; fi
sh -c "$script"
