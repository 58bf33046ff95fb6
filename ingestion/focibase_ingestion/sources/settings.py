"""Where the services are, and how a worker may use them. All come from its environment."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from focibase_ingestion.sources.errors import Refusal

DEFAULT_URLS = {
    "FOCIBASE_EUTILS_URL": "https://eutils.ncbi.nlm.nih.gov/entrez/eutils/",
    "FOCIBASE_IDCONV_URL": "https://pmc.ncbi.nlm.nih.gov/tools/idconv/api/v1/articles/",
    "FOCIBASE_ELSEVIER_URL": "https://api.elsevier.com/content/",
    "FOCIBASE_NEUROSYNTH_URL": "https://github.com/neurosynth/neurosynth-data/blob/"
    "209c33cd009d0b069398a802198b41b9c488b9b7/",
    "FOCIBASE_NEUROQUERY_URL": "https://github.com/neuroquery/neuroquery_data/blob/"
    "4580f86267fb7c14ac1f601e298cbed898d79f2d/data/",
}
KEY_NAMES = ("NCBI_API_KEY", "ELSEVIER_API_KEY", "ELSEVIER_INSTTOKEN")
_OTHERS = ("NCBI_EMAIL", "NCBI_RATE", "ELSEVIER_RATE", "BACKOFF_SECONDS")
SETTING_NAMES = (*DEFAULT_URLS, *KEY_NAMES, *(f"FOCIBASE_{n}" for n in (*KEY_NAMES, *_OTHERS)))
# httpx reads these by itself.
_PROXIES = ("HTTPS_PROXY", "HTTP_PROXY", "ALL_PROXY", "NO_PROXY")
PROXY_NAMES = (*_PROXIES, *map(str.lower, _PROXIES))
CERTIFICATE_NAMES = ("SSL_CERT_FILE", "SSL_CERT_DIR")


@dataclass(frozen=True)
class ServiceSettings:
    urls: dict[str, str] = field(repr=False)  # by the name of the setting
    email: str
    ncbi_key: str = field(repr=False)
    elsevier_key: str = field(repr=False)
    elsevier_token: str = field(repr=False)
    ncbi_rate: float  # requests a second
    elsevier_rate: float
    backoff_seconds: float  # the first wait after a failure; all others are multiples of it

    @property
    def secrets(self) -> list[str]:
        return [key for key in (self.ncbi_key, self.elsevier_key, self.elsevier_token) if key]


def service_settings(environment: Mapping[str, str]) -> ServiceSettings:
    ncbi_key, elsevier_key, elsevier_token = (_key(environment, name) for name in KEY_NAMES)
    return ServiceSettings(
        urls={name: _url(environment, name) for name in DEFAULT_URLS},
        email=environment.get("FOCIBASE_NCBI_EMAIL", "").strip(),
        ncbi_key=ncbi_key,
        elsevier_key=elsevier_key,
        elsevier_token=elsevier_token,
        ncbi_rate=_positive(environment, "FOCIBASE_NCBI_RATE", 10 if ncbi_key else 3),
        # Elsevier is said to allow 10, but clients have been throttled at 2.
        elsevier_rate=_positive(environment, "FOCIBASE_ELSEVIER_RATE", 2),
        backoff_seconds=_positive(environment, "FOCIBASE_BACKOFF_SECONDS", 1),
    )


def _key(environment: Mapping[str, str], name: str) -> str:
    """Other tools have taught users the names without our prefix."""
    setting = f"FOCIBASE_{name}" if environment.get(f"FOCIBASE_{name}") else name
    key = environment.get(setting, "").strip()
    if not re.fullmatch(r"[\w.+/=~-]*", key, re.ASCII):
        raise Refusal(f"{setting} holds a space, a quote or another odd character. Copy it again.")
    return key


def _url(environment: Mapping[str, str], name: str) -> str:
    url = environment.get(name, "").strip() or DEFAULT_URLS[name]
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or re.search(r"[^!-~]|[?#]", url):
        raise Refusal(f"{name} must be an http or https address, like {DEFAULT_URLS[name]}.")
    return url.rstrip("/") + "/"


def _positive(environment: Mapping[str, str], name: str, default: float) -> float:
    text = environment.get(name) or str(default)
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0.001 <= value <= 10_000:
        raise Refusal(f'{name} must be a number from 0.001 to 10000, not "{text}".')
    return value
