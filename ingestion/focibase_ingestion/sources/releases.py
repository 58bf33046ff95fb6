"""Download the files of the Neurosynth and NeuroQuery releases."""

import io
import zipfile

from focibase_ingestion import compression, limits
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.sources.errors import BadReply, Refusal
from focibase_ingestion.sources.transport import Channel, Reply

RELEASES = {"neurosynth": "data-neurosynth_version-7", "neuroquery": "data-neuroquery_version-1"}
_FEATURES = {"neurosynth": ("terms", "abstract"), "neuroquery": ("neuroquery6308", "combined")}


def release_files(release: str) -> list[str]:
    vocabulary, field = _FEATURES[release]
    parts = [
        "coordinates.tsv.gz",
        "metadata.tsv.gz",
        f"vocab-{vocabulary}_vocabulary.txt",
        f"vocab-{vocabulary}_source-{field}_type-tfidf_features.npz",
    ]
    return [f"{RELEASES[release]}_{part}" for part in parts]


def download(channel: Channel, release: str, name: str) -> bytes:
    setting = f"FOCIBASE_{release.upper()}_URL"

    def understand(reply: Reply) -> bytes:
        if reply.status == 404:
            raise Refusal(f"{channel.name} has no file {name}. Check {setting}.")
        if reply.status != 200:
            raise channel.unexpected(reply, setting)
        if not _is_sound(name, reply.content):
            raise BadReply(f"{channel.name} sent a damaged file or a web page as {name}.")
        return reply.content

    url = channel.settings.urls[setting] + name
    return channel.ask(url, understand, params={"raw": "true"}, follow_redirects=True)


def _is_sound(name: str, content: bytes) -> bool:
    """Both gzip and zip carry checksums."""
    try:
        if name.endswith(".npz"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                limits.check_zipped_document(archive, len(content))
                return archive.testzip() is None
        text = compression.decompress(content).lstrip()
    except (UnreadableInput, *compression.DAMAGE):
        return False
    return bool(text) and not text.startswith((b"<", b"version https://git-lfs"))
