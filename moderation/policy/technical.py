"""Check format and resolution against a policy, whether probed from a file or typed by a person."""

import re
from dataclasses import dataclass

from moderation.errors import InputError
from moderation.evidence import MediaInfo
from moderation.policy.rules import TechnicalRules

_SAME_FORMAT = {"h265": "hevc", "x265": "hevc", "avc": "h264", "avc1": "h264", "x264": "h264", "mpeg4": "mp4"}
_NAMED_SIZES = {"sd": 480, "hd": 720, "fhd": 1080, "fullhd": 1080, "2k": 1080, "qhd": 1440}
_NAMED_SIZES |= {"4k": 2160, "uhd": 2160, "4kuhd": 2160, "8k": 4320}


@dataclass(frozen=True)
class Check:
    name: str
    found: str
    wanted: str
    passed: bool

    def __str__(self) -> str:
        return f"{self.name} is {self.found or 'missing'}, but the policy wants {self.wanted}"


def check_media(media: MediaInfo, rules: TechnicalRules) -> list[Check]:
    """One check per requirement that the policy has."""
    return [
        *_check_format("container", media.container, rules.containers),
        *_check_format("video codec", media.video_codec if media.has_video else "", rules.video_codecs),
        *_check_size(min(media.width or 0, media.height or 0), rules),
    ]


def check_typed(typed_format: str, resolution: str, rules: TechnicalRules) -> list[Check]:
    """Check a format and a resolution that a person typed.

    A typed format names a container, a codec or both (`MP4 / H.264`); all that it names must be accepted.
    """
    checks = _check_size(_short_side(resolution), rules) if rules.min_short_side else []
    if accepted := (*rules.containers, *rules.video_codecs):
        spellings = {_canonical(name) for name in accepted}
        readings = (re.split(separators, typed_format) for separators in (r"[/,+()]", r"[\s/,+()]"))
        named = ({_canonical(part) for part in parts} - {""} for parts in readings)
        passed = any(names and names <= spellings for names in named)
        checks.append(Check("format", typed_format.strip(), " or ".join(accepted), passed))
    return checks


def _canonical(name: str) -> str:
    plain = re.sub(r"[\W_]+", "", name.casefold())
    return _SAME_FORMAT.get(plain, plain)


def _check_format(name: str, found: str, accepted: tuple[str, ...]) -> list[Check]:
    if not accepted:
        return []
    return [Check(name, found, " or ".join(accepted), _canonical(found) in map(_canonical, accepted))]


def _check_size(short_side: int, rules: TechnicalRules) -> list[Check]:
    if not rules.min_short_side:
        return []
    found = f"{short_side} px" if short_side else ""
    return [
        Check(
            "the short side", found, f"{rules.min_short_side} px or more", short_side >= rules.min_short_side
        )
    ]


def _short_side(typed: str) -> int:
    plain = re.sub(r"[\s,.'’]+|px|pixels", "", typed.casefold())
    if not plain:
        return 0
    if plain in _NAMED_SIZES:
        return _NAMED_SIZES[plain]
    if size := re.fullmatch(r"(\d{1,5})(?:x|×|\*|by)(\d{1,5})[pi]?", plain):
        return min(int(size[1]), int(size[2]))
    if lines := re.fullmatch(r"(\d{1,5})(?:[.,]0+)?(?:[pi]\d*)?", re.sub(r"\s+|px", "", typed.casefold())):
        return int(lines[1])
    raise InputError(f"cannot read the resolution {typed.strip()!r}; write it like 1920x1080 or 1080p")
