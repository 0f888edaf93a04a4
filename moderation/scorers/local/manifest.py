"""The small file that tells the runner how to feed an ONNX image classifier and how to read its answer."""

from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, ValidationError, field_validator, model_validator

from moderation.categories import Category
from moderation.lib.options import Settings

MANIFEST_NAME = "reelcheck.json"

_Share = Annotated[float, Field(ge=0, le=1)]
_Curve = tuple[tuple[_Share, _Share], ...]


class Manifest(Settings):
    file: str
    repository: str | None = Field(None, pattern=r"^\w[\w.-]*/[\w.-]+(@[\w.-]+)?$")
    sha256: str | None = Field(None, pattern=r"^[0-9a-fA-F]{64}$")
    input: str | None = None
    output: str | None = None

    size: int = Field(224, ge=8, le=2048)
    fit: Literal["stretch", "crop", "pad", "area"] = "stretch"
    resize: int | None = Field(None, le=4096)
    crop_bars: bool = True
    layout: Literal["NCHW", "NHWC"] = "NCHW"
    channels: Literal["RGB", "BGR"] = "RGB"
    pixel_max: PositiveFloat = 1
    mean: tuple[float, float, float] = (0, 0, 0)
    std: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (1, 1, 1)

    activation: Literal["none", "softmax", "sigmoid"] = "none"
    labels: tuple[str, ...] | int
    categories: dict[Category, tuple[str | int, ...]] = Field(min_length=1)
    calibration: dict[Category, _Curve] = {}

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Raises ValueError, with a message of one line."""
        try:
            return cls.model_validate_json((folder / MANIFEST_NAME).read_text("utf-8-sig"))
        except FileNotFoundError:
            raise ValueError(f"it has no {MANIFEST_NAME} to describe it") from None
        except UnicodeDecodeError:
            raise ValueError(f"{MANIFEST_NAME} must be saved as UTF-8") from None
        except ValidationError as error:
            faults = (
                ": ".join([*map(str, fault["loc"][:2]), fault["msg"].removeprefix("Value error, ")])
                for fault in error.errors()
            )
            raise ValueError(f"{MANIFEST_NAME}: {'; '.join(faults)}") from None

    def write(self, folder: Path) -> None:
        (folder / MANIFEST_NAME).write_text(self.model_dump_json(indent=2, exclude_defaults=True), "utf-8")

    @property
    def label_count(self) -> int:
        return self.labels if isinstance(self.labels, int) else len(self.labels)

    def positions(self, category: Category) -> list[int]:
        """Where the category's labels are in the model's output."""
        return sorted({self._position(label) for label in self.categories[category]})

    def _position(self, label: str | int) -> int:
        if isinstance(label, int) and 0 <= label < self.label_count:
            return label
        if isinstance(self.labels, tuple) and label in self.labels:
            return self.labels.index(label)
        raise ValueError(f"{label!r} is not one of the labels")

    @field_validator("file")
    @classmethod
    def _stays_in_the_folder(cls, name: str) -> str:
        path = PurePosixPath(name)
        if not path.name or path.is_absolute() or ".." in path.parts:
            raise ValueError("must be a path inside the model's folder")
        return name

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.resize is not None and (self.resize < self.size or self.fit in ("pad", "area")):
            raise ValueError("resize must be at least size, with fit stretch or crop")
        if self.activation == "softmax" and self.label_count < 2:
            raise ValueError("softmax needs two labels or more; use sigmoid for one")
        for category in self.categories:
            if not self.positions(category):
                raise ValueError(f"{category} has no labels")
        for category, curve in self.calibration.items():
            if category not in self.categories:
                raise ValueError(f"{category} is calibrated but is not one of the categories")
            if not all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(((0, 0), *curve, (1, 1)))):
                raise ValueError(f"the calibration points of {category} must rise, between 0 and 1")
        return self
