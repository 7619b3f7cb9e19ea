"""An output as plain data: the form in which a server process and its snapshot hold it."""

import msgspec

from alerts.outputs.rule import Rule


class OutputSpec(msgspec.Struct, frozen=True):
    """Fields are named after those of the Output model. Secrets stay sealed."""

    id: int
    site_id: int
    site_code: str
    name: str
    kind: str
    sealed_url: str
    address: str
    sealed_secret: str = ""
    body: str = "json"
    rule: Rule = Rule()
