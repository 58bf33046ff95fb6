"""The engine version, which every job records."""

from importlib.metadata import version

ENGINE_VERSION = version("focibase")
