"""SQLAlchemy models, a file for each concept. A test holds them to the migrations."""

import importlib
import pkgutil

from sqlalchemy import MetaData

from focibase.db.base import Base


def all_tables() -> MetaData:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return Base.metadata
