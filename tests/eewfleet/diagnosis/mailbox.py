import re
from email import message_from_bytes, policy

from aiosmtpd.controller import Controller

from eewfleet.diagnosis.contacts import ContactSpec
from eewfleet.models import Contact
from receivers.vault import seal
from tests.support.processes import free_port


class Mailbox:
    """Until its server is started, nothing can be sent to it."""

    def __init__(self, name="mail", to="admin@example.com"):
        self.port, self.messages, self.refused = free_port(), [], set()
        self.server = Controller(self, hostname="127.0.0.1", port=self.port, ready_timeout=60)
        url = f"mailto://127.0.0.1:{self.port}?from=eew@example.com&to={to}&format=text"
        self.contact = ContactSpec(name, Contact.MESSAGES, seal(url), "ja")

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return "450 Try again later"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    def titles(self):
        return [message["Subject"].split("] ")[1] for message in self.messages]

    def lines(self, to=""):
        """Of all messages, each as its label and its text."""
        bodies = "\n".join(each.get_body().get_content() for each in self.messages if to in each["To"])
        return re.findall(r"\[(\w+) [^\]]+\] ([^\r\n]+)", bodies)
