"""The settings that settle what a candle file leaves open."""

from pydantic import BaseModel, ConfigDict


class ReadOptions(BaseModel):
    """The keys of `[paper.files]`."""

    model_config = ConfigDict(extra="forbid", frozen=True)
