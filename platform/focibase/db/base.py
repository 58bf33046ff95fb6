"""What all models share. Checks, triggers, views and comments live in the migrations."""

from datetime import datetime
from typing import Annotated, Any

from sqlalchemy import BigInteger, DateTime, Double, ForeignKeyConstraint, Identity, Text
from sqlalchemy.dialects.postgresql import ARRAY, JSONB
from sqlalchemy.orm import DeclarativeBase, mapped_column

Id = Annotated[int, mapped_column(BigInteger, Identity(), primary_key=True)]
Big = Annotated[int, mapped_column(BigInteger)]
Json = Annotated[Any, mapped_column(JSONB, nullable=False)]


class Base(DeclarativeBase):
    type_annotation_map = {  # noqa: RUF012
        str: Text,
        float: Double,
        datetime: DateTime(timezone=True),
        list[str]: ARRAY(Text),
        list[int]: ARRAY(BigInteger),
    }


def part_of(table: str, *columns: str) -> ForeignKeyConstraint:
    """The row belongs to one of the job's rows in that table, and is deleted with it."""
    key = ["job_id", *columns]
    return ForeignKeyConstraint(key, [f"{table}.{name}" for name in key], ondelete="CASCADE")
