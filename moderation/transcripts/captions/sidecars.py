"""Find the caption files that a player would load with a video."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from moderation.media.sniff import PICTURE_SUFFIXES, is_picture_name, is_plainly_not_media
from moderation.transcripts.captions.files import SUFFIXES, is_caption_file

_FOLDERS = {"sub", "subs", "subtitle", "subtitles", "captions", "cc"}
_TOLD_BY_CONTENT = {".txt", ".xml"}
_ANOTHER_PART = re.compile(r"[\W_]+(?:part|cd|dis[ck]) ?\d")


def find_sidecars(media_path: Path, *, with_parts: bool = False) -> list[Path]:
    """Find a video's caption files, in formats that cannot be read too, so that those are reported.

    They start with its name, and lie beside it or in a folder such as `Subs`. A file that starts with the
    longer name of another video is that one's. `with_parts` adds `clip.part2.srt`, if there is no such video.
    """
    folder, stem = media_path.parent, media_path.stem.casefold()
    names = _names_in(folder)
    kin = [folder / name for name in names if name.casefold().startswith(stem) and name != media_path.name]
    rivals = list(filter(is_playable, kin))
    if is_picture_name(media_path.name) and any(_fit(media_path.name, each) for each in rivals):
        return []  # it is their thumbnail

    def is_own(name: str) -> bool:
        fit = _fit(name, media_path, with_parts)
        return fit > 0 and all(_fit(name, rival, with_parts) <= fit for rival in rivals)

    found = [path for path in kin if is_own(path.name)]
    for subs in (folder / name for name in names if name.casefold() in _FOLDERS):
        is_alone = not any(is_playable(folder / name) for name in names if name != media_path.name)
        found += [path for path, name in _files_in(subs) if is_alone or is_own(name)]
    return sorted(filter(is_sidecar, found), key=lambda path: (len(path.name), path))


def stray_captions(folder: Path) -> list[Path]:
    """The caption files in a folder, and in its `Subs`, that no media there has the name of."""
    names, by_start = _names_in(folder), defaultdict(list)
    for name in names:
        by_start[Path(name).stem.casefold()].append(folder / name)

    def has_media(name: str) -> bool:
        ends = (found.start() for found in re.finditer(r"[\W_]|$", name))
        kin = (path for end in ends for path in by_start.get(name[:end].casefold(), ()))
        return any(is_picture_name(path.name) or is_playable(path) for path in kin)

    files = [(folder / name, name) for name in names]
    in_subs = [each for name in names if name.casefold() in _FOLDERS for each in _files_in(folder / name)]
    if in_subs and len(list(islice(filter(is_playable, (path for path, _ in files)), 2))) != 1:
        files += in_subs  # the only video would take them all
    return sorted(path for path, name in files if is_sidecar(path) and not has_media(name))


def is_sidecar(path: Path) -> bool:
    """Whether the file is captions of some video."""
    suffix = path.suffix.lower()
    return (suffix in SUFFIXES or (suffix in _TOLD_BY_CONTENT and is_caption_file(path))) and path.is_file()


def is_playable(path: Path) -> bool:
    """Whether the file may be video or sound."""
    is_other = path.name.startswith(".") or path.suffix.lower() in {
        *SUFFIXES,
        *PICTURE_SUFFIXES,
        *_TOLD_BY_CONTENT,
    }
    return not is_other and os.path.isfile(path) and not is_plainly_not_media(path)  # noqa: PTH113 (it never raises)


def _fit(name: str, media: Path, with_parts: bool = False) -> int:
    """How long a start the name has from the media's, in whole words. 0 if it is not named after it."""
    name = name.casefold()
    for start in (media.name.casefold(), media.stem.casefold()):
        rest = name[len(start) :]
        if (
            name.startswith(start)
            and not rest[:1].isalnum()
            and (with_parts or not _ANOTHER_PART.match(rest))
        ):
            return len(start)
    return 0


def _files_in(subs: Path) -> Iterator[tuple[Path, str]]:
    """Each file, and the name that tells whose it is: `Subs/clip/English.srt` goes by `clip`."""
    for name in _names_in(subs):
        yield subs / name, name
        yield from ((subs / name / inner, name) for inner in _names_in(subs / name))


def _names_in(folder: Path) -> list[str]:
    try:
        return [name for name in os.listdir(folder) if not name.startswith("._")]  # noqa: PTH208 (it is faster)
    except OSError:
        return []
