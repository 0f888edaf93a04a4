"""The fetch of a playlist: read it, download what it names, and join that into one file."""

from collections.abc import Iterator
from pathlib import Path

import httpx

from moderation.errors import InputError
from moderation.evidence import Gap
from moderation.intake.download import Incoming
from moderation.intake.hls.choosing import choose_tracks
from moderation.intake.hls.downloading import Downloads, MissingError, Source
from moderation.intake.hls.joining import join
from moderation.intake.hls.playlists import (
    MasterPlaylist,
    MediaPlaylist,
    Rendition,
    check_segment_count,
    read_playlist,
)
from moderation.intake.hls.subtitles import read_subtitles
from moderation.intake.hls.tracks import Laid, Shifts, check_length, lay_tracks
from moderation.lib.options import Limits
from moderation.lib.safe_http import Deadline
from moderation.media.missing_parts import MissingParts

_INTERSTITIALS = "the playlist inserts other videos (interstitials), which were not fetched"


class HlsStream:
    """A playlist and those that it names. Making one reads them all, and no segment yet."""

    def __init__(
        self,
        incoming: Incoming,
        folder: Path,
        deadline: Deadline,
        limits: Limits,
        *,
        is_last_try: bool,
        source: Source | None = None,
    ) -> None:
        self._folder, self._limits = folder, limits
        self._downloads = Downloads(
            folder, deadline, limits.max_bytes, is_last_try=is_last_try, source=source
        )
        self._playlists: dict[Rendition, MediaPlaylist] = {}
        self._lost: dict[Rendition, str] = {}
        url = incoming.url or httpx.URL()
        first = read_playlist(self._downloads.read_whole(incoming), url, limits)
        if isinstance(first, MediaPlaylist):
            self._add(Rendition(url), first)
            return
        for rendition in first.renditions:
            try:
                self._add(rendition, self._read(rendition, first, url))
            except MissingError as error:
                self._lost[rendition] = f"the playlist of {rendition.label} {error}"

    @property
    def seconds(self) -> float:
        """Its length, as listed."""
        return max((playlist.seconds for playlist in self._playlists.values()), default=0)

    def write(self) -> Path:
        """Download the segments, and return the file that they make."""
        self._downloads.fetch_segments(list(self._playlists.values()))
        shifts: Shifts = {}
        laid = list(self._lay(shifts))
        seconds = max((each.end for each in laid), default=0)
        laid += [
            Laid(rendition, gaps=[Gap(0, seconds, reason)])
            for rendition, reason in self._lost.items()
            if rendition.kind != "subtitles"
        ]
        chosen = choose_tracks(laid, self._limits)
        if not (chosen.videos or chosen.sounds):
            raise InputError(
                f"nothing in the playlist can be played: {[*chosen.unseen, *chosen.unheard][0].reason}"
            )
        chosen.texts += [
            read_subtitles(rendition, playlist.segments, self._downloads.segment_file, shifts, self._limits)
            for rendition, playlist in self._playlists.items()
            if rendition.kind == "subtitles"
        ]
        chosen.unheard += [gap for text in chosen.texts for gap in text.gaps]
        chosen.unheard += [
            Gap(0, seconds, why) for each, why in self._lost.items() if each.kind == "subtitles"
        ]
        if any(playlist.has_interstitials for playlist in self._playlists.values()):
            (chosen.unseen if chosen.videos else chosen.unheard).append(Gap(0, seconds, _INTERSTITIALS))
        target = self._folder / "joined"
        join(chosen, MissingParts.of(seconds, chosen.unseen, chosen.unheard), target)
        return target

    def _read(self, rendition: Rendition, master: MasterPlaylist, master_url: httpx.URL) -> MediaPlaylist:
        data, url = self._downloads.playlist(rendition.url, master_url)
        try:
            playlist = read_playlist(data, url, self._limits, master.variables)
        except InputError as error:
            raise InputError(f"{rendition.label}: {error}") from None
        if isinstance(playlist, MasterPlaylist):
            raise InputError(f"{rendition.label} is itself a master playlist")
        return playlist

    def _add(self, rendition: Rendition, playlist: MediaPlaylist) -> None:
        self._playlists[rendition] = playlist
        check_length(playlist.seconds, self._limits)
        check_segment_count(sum(len(each.segments) for each in self._playlists.values()), self._limits)

    def _lay(self, shifts: Shifts) -> Iterator[Laid]:
        for number, (rendition, playlist) in enumerate(self._playlists.items()):
            if rendition.kind != "subtitles":
                folder = self._folder / f"rendition-{number}"
                folder.mkdir()
                file_of = self._downloads.segment_file
                yield lay_tracks(rendition, playlist.segments, file_of, shifts, folder, self._limits)
