"""The JSON bodies that the routes accept. A wrong type or an unknown key is refused, never guessed at."""

from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from bikezones.tasks.stations.station import Position

_MOST_BIKES = 10_000


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Report(Body):
    moved_bikes: int | None = Field(None, ge=-_MOST_BIKES, le=_MOST_BIKES)
    skipped: bool = False
    age_seconds: float = Field(0, ge=0)  # How long the report waited on a phone without signal.

    @model_validator(mode="after")
    def _is_done_or_skipped(self) -> Self:
        if self.skipped == (self.moved_bikes is not None):
            raise ValueError('give either "moved_bikes" or "skipped": true')
        return self


class Correction(Body):
    load: int | None = Field(None, ge=0, le=_MOST_BIKES)
    lat: float | None = Field(None, ge=-90, le=90)
    lon: float | None = Field(None, ge=-180, le=180)
    on_break: bool | None = None

    @model_validator(mode="after")
    def _has_a_whole_position(self) -> Self:
        if (self.lat is None) != (self.lon is None):
            raise ValueError('give both "lat" and "lon"')
        return self

    @property
    def position(self) -> Position | None:
        return None if self.lat is None or self.lon is None else (self.lat, self.lon)


class Duty(Body):
    on_duty: bool
