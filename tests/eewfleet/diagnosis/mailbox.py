import re

from eewfleet.diagnosis.contacts import ContactSpec
from eewfleet.models import Contact
from receivers.runtime.vault import seal
from tests.alerts.outputs.devices import MailServer


class Mailbox(MailServer):
    """Until it is started, nothing can be sent to it."""

    def __init__(self, name="mail", to="admin@example.com"):
        super().__init__()
        self.contact = ContactSpec(name, Contact.MESSAGES, seal(self.url(to)), "ja")

    def titles(self):
        return [subject.split("] ")[1] for subject in self.subjects()]

    def lines(self, to=""):
        """Of all mails, each as its label and its text."""
        bodies = "\n".join(mail.get_body().get_content() for mail in self.mails if to in mail["To"])
        return re.findall(r"\[(\w+) [^\]]+\] ([^\r\n]+)", bodies)
