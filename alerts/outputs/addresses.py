"""Where an output may connect. Link-local addresses are refused: a cloud hands out its credentials there."""

import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

#: IPv6 prefixes whose last 32 bits are an IPv4 address: mapped, compatible, translated and NAT64.
_CARRYING_IPV4 = [ip_network(net) for net in ("::ffff:0:0/96", "::/96", "::ffff:0:0:0/96", "64:ff9b::/96")]
#: Where EC2 answers on IPv6, outside the link-local range.
_METADATA_ON_IPV6 = ip_network("fd00:ec2::/32")

LINK_LOCAL = "a link-local address is refused"


def numeric_address(host: str) -> IPv4Address | IPv6Address | None:
    """None for a name. Knows the old spellings that a resolver takes too, such as 0xA9FE0101."""
    try:
        return ip_address(host.partition("%")[0])
    except ValueError:
        try:
            return IPv4Address(socket.inet_aton(host))
        except (OSError, ValueError):
            return None


def is_link_local(host: str) -> bool:
    """Of the host as written; a name has to be resolved first."""
    address = numeric_address(host)
    if isinstance(address, IPv6Address):
        if address in _METADATA_ON_IPV6:
            return True
        carried = any(address in network for network in _CARRYING_IPV4)
        address = IPv4Address(address.packed[-4:]) if carried else address.sixtofour or address
    return address is not None and address.is_link_local


def look_up(host: str) -> list[str]:
    """Blocks. Raises OSError."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except UnicodeError:
        raise socket.gaierror from None
    return list(dict.fromkeys(str(entry[4][0]) for entry in found))
