# The first process of a lab's PID namespace. When it ends, the kernel ends every other process
# there, and with them go the lab's namespaces, links and files. It ends when its input does,
# which is when the failoverlab process that started it ends, however that happens.
#
# Arguments: the nodes' names. Prints "NAME PID" for itself (as "-") and for each node.
# /proc stays the host's, so those are the host's numbers.
set -eu

node='
    set -eu
    mount -n --bind "/run/lab/$1" /run/frr
    for folder in /var/tmp /var/log /var/lib/frr /etc/frr; do
        [ ! -d "$folder" ] || mount -n -t tmpfs tmpfs "$folder"
    done
    [ ! -d /etc/frr ] || : >/etc/frr/vtysh.conf
    cd /proc/sys
    hostname "$1" 2>/dev/null || true
    [ ! -d net/ipv6 ] || echo 1 >net/ipv6/conf/default/disable_ipv6
    cd net/ipv4
    echo 1 >ip_forward
    # Asymmetric traffic must pass, and traceroute must name each router as IOS would.
    echo 0 >conf/all/rp_filter
    echo 0 >conf/default/rp_filter
    echo 1 >icmp_errors_use_inbound_ifaddr
    echo 0 >icmp_ratemask
    # Multipath goes by addresses, protocol and ports. Policy 1 would take a hash that the sending
    # socket chose at random, and a traceroute would not show the way of its flow.
    if [ -e fib_multipath_hash_fields ]; then
        echo 0x37 >fib_multipath_hash_fields
        echo 3 >fib_multipath_hash_policy
    fi
    cd /
    read -r pid _ </proc/self/stat
    echo "$1 $pid"
    exec sleep infinity >/dev/null 2>&1
'

mount -n -t tmpfs tmpfs /run
mkdir /run/frr /run/lab /run/lab.shm
# libfaketime names shared memory after process numbers, which repeat from lab to lab.
mount -n --bind /run/lab.shm /dev/shm
# The daemons run as this namespace's root, and insist that it is in their vty group.
printf 'root:x:0:\nfrr:x:0:root\nfrrvty:x:0:root\n' >/run/lab.group
mount -n --bind /run/lab.group /etc/group
(cd /run/lab && mkdir -- "$@")

read -r pid _ </proc/self/stat
echo "- $pid"
for name in "$@"; do
    unshare --net --uts --mount sh -c "$node" sh "$name" </dev/null &
done
exec >/dev/null 2>&1

# A lab to work in by hand is told to stay, once it is whole.
read -r order || exit 0
[ "$order" = stay ] || exit 0
while :; do wait -n || true; [ -n "$(jobs -p)" ] || exit 0; done
