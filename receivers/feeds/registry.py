from receivers.feeds.providers import dmdata, jma_atom, jma_socket, p2pquake, wolfx

#: By the kind that is stored with a feed.
PROVIDERS = {
    "dmdata": dmdata.PROVIDER,
    "jma_socket": jma_socket.PROVIDER,
    "wolfx": wolfx.PROVIDER,
    "p2pquake": p2pquake.PROVIDER,
    jma_atom.KIND: jma_atom.PROVIDER,
}
