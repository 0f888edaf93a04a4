"""What current browsers play without help. When in doubt the answer is no, which only costs a copy."""

from av.audio.stream import AudioStream
from av.video.stream import VideoStream

from moderation.media.hdr import HDR_TRANSFERS

_MP4_AUDIO = {"aac", "mp3", "opus", "flac"}
_VIDEO_CODECS = {"mp4": {"h264", "vp9", "av1"}, "webm": {"vp8", "vp9", "av1"}}
_AUDIO_CODECS = {
    "mp4": _MP4_AUDIO,
    "webm": {"opus", "vorbis"},
    "ogg": {"opus", "vorbis"},
    "mp3": {"mp3"},
    "flac": {"flac"},
    "wav": {"pcm_s16le", "pcm_s24le", "pcm_u8", "pcm_f32le"},
}
PICTURES = {"jpeg", "png", "webp"}


def codec_name(stream: AudioStream | VideoStream) -> str:
    """The format's name, not the decoder's: `av1` and not `libdav1d`. Empty if there is no decoder."""
    return stream.codec_context.codec.canonical_name if stream.codec_context else ""


def plays_video(stream: VideoStream, container: str) -> bool:
    if codec_name(stream) not in _VIDEO_CODECS.get(container, ()):
        return False
    context = stream.codec_context
    return context.pix_fmt in ("yuv420p", "yuvj420p") and context.color_trc not in HDR_TRANSFERS


def plays_audio(stream: AudioStream, container: str) -> bool:
    return codec_name(stream) in _AUDIO_CODECS.get(container, ())
