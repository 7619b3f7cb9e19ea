"""Checks a feed's settings, for the admin and for `add_feed`, and seals its key."""

import re
from contextlib import suppress
from typing import Any
from urllib.parse import SplitResult, parse_qsl, unquote, urlencode, urlsplit

from django import forms

from receivers.feeds.providers.jma_socket import allowed_networks
from receivers.feeds.registry import PROVIDERS
from receivers.feeds.spec import LISTEN, Provider
from receivers.feeds.web import is_loopback
from receivers.models import Feed
from receivers.runtime.language import Text, say
from receivers.runtime.vault import seal

_USERINFO = re.compile(r"^(\s*(?:\w+://)?)([^?#]*)@")
_KEY_PARAMETER = re.compile(r"(api[_-]?)?key|(access_)?token|secret|password", re.IGNORECASE)


def split_key(url: str) -> tuple[str, str]:
    """The URL with no secret in it, and the secret."""
    key = ""
    if found := _USERINFO.match(url):
        key, url = unquote(found[2]).strip(":"), found[1] + url[found.end() :]
    address, _, query = url.strip().partition("?")
    parameters = parse_qsl(query, keep_blank_values=True)
    if secrets := [value for name, value in parameters if _KEY_PARAMETER.fullmatch(name)]:
        key = secrets[0]
        query = urlencode([each for each in parameters if not _KEY_PARAMETER.fullmatch(each[0])])
    return f"{address}?{query}" if query else address, key


class FeedForm(forms.ModelForm):
    kind = forms.ChoiceField(
        label=Text("種類", "Kind"), choices=[(kind, each.label) for kind, each in PROVIDERS.items()]
    )
    url = forms.CharField(
        label="URL",
        required=False,
        max_length=500,
        widget=forms.TextInput({"class": "vTextField"}),
        help_text=Text(
            "空欄なら提供元の URL。"
            "JMA ソケットは tcp://ホスト:ポート (接続) か listen://アドレス:ポート (待ち受け)。",
            "Empty for the provider's own. A JMA socket is tcp://HOST:PORT to dial, or listen://ADDRESS:PORT.",
        ),
    )
    key = forms.CharField(
        label=Text("API キー", "API key"),
        required=False,
        max_length=500,
        widget=forms.PasswordInput({"autocomplete": "new-password", "class": "vTextField"}),
        help_text=Text(
            "暗号化して保存し、二度と表示しません。空欄なら今のキーのままです。",
            "Stored encrypted and never shown again. Leave it empty to keep the present one.",
        ),
    )

    class Meta:
        model = Feed
        fields = "name", "kind", "url", "key", "enabled", "drill", "connections", "allowed_peers", "silence_s"

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if self.is_bound:
            # At once, since a form with a mistake is shown again.
            url, key = split_key(self.data.get("url") or "")
            self.data = dict(self.data.items()) | {"url": url, "key": self.data.get("key") or key}

    def clean_allowed_peers(self) -> str:
        listed: str = self.cleaned_data["allowed_peers"]
        try:
            allowed_networks(listed)
        except ValueError as error:
            cause = say(f"IP アドレスでもネットワークでもありません ({error})", str(error))
            raise forms.ValidationError(cause) from None
        return listed

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if "kind" not in values or "url" not in values or "key" not in values:
            return values
        provider = PROVIDERS[values["kind"]]
        values["url"] = values["url"] or provider.default_url
        if (address := _address(values["url"], provider)) is None:
            shapes = " | ".join(f"{scheme}://HOST:PORT" for scheme in provider.schemes)
            self.add_error("url", say(f"{shapes} の形で入力してください。", f"It must look like {shapes}."))
            return values
        if address.scheme == LISTEN and not (is_loopback(address.hostname) or self.data.get("allowed_peers")):
            advice = say("接続を許可する相手を指定してください。", "Name the peers that may connect.")
            self.add_error("allowed_peers", advice)
        self._seal_key(provider, address)
        return values

    def _seal_key(self, provider: Provider, address: SplitResult) -> None:
        feed, key, own = self.instance, self.cleaned_data["key"], urlsplit(provider.default_url)
        # A stored key never follows the URL to another place, where it could be read.
        moved = bool(feed.sealed_key) and urlsplit(feed.url)[:2] != address[:2]
        at_provider = address.hostname == own.hostname
        if key and (provider.run is None or not address.scheme.startswith(("http", "ws"))):
            self.add_error(
                "key", say("この種類のフィードにキーはありません。", "This kind of feed takes no key.")
            )
        elif provider.needs_key and not key and (moved or (at_provider and not feed.sealed_key)):
            self.add_error("key", say("API キーを入力してください。", "Give the API key."))
        elif provider.needs_key and at_provider and address.scheme != own.scheme:
            self.add_error(
                "url", say("キーを守るため https を使ってください。", "Use https, to protect the key.")
            )
        elif key or moved:
            feed.sealed_key = seal(key)


def _address(url: str, provider: Provider) -> SplitResult | None:
    with suppress(ValueError):
        address = urlsplit(url)
        # Only the web's schemes have a usual port.
        has_port = address.port or (address.port is None and provider.default_url)
        plain = url.isprintable() and " " not in url and not address.fragment
        if address.scheme in provider.schemes and address.hostname and has_port and plain:
            return address
    return None
