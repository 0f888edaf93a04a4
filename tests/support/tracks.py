"""Build sound with known words at known times, and media files with several tracks."""

import re
from fractions import Fraction

import av
import numpy as np

from tests.support.voice import RATE, say, silence


def spoken(script, voice="ljspeech"):
    """`script` mixes sentences and seconds of silence. Returns the samples, and (start, end, sentence)s."""
    parts, sentences, position = [], [], 0
    for item in script:
        part = say(item, voice) if isinstance(item, str) else silence(item)
        if isinstance(item, str):
            start, end = (position + np.flatnonzero(np.abs(part) > 0.03)[[0, -1]]) / RATE
            sentences.append((float(start), float(end), item))
        parts.append(part)
        position += len(part)
    return np.concatenate(parts), sentences


def music(seconds, seed=0):
    """Plucked chords over a drum."""
    random = np.random.default_rng(seed)
    time = np.arange(RATE // 3) / RATE
    beats = []
    for _ in range(int(seconds * 3) + 1):
        root = 110 * 2 ** (random.choice([0, 3, 5, 7, 10, 12, 15]) / 12)
        chord = sum(
            np.sin(2 * np.pi * root * step * n * time) / n for step in (1, 1.5, 2.4) for n in (1, 2, 3)
        )
        beats.append(chord * np.exp(-4 * time) + random.normal(0, 1, len(time)) * np.exp(-40 * time))
    return (0.1 * np.concatenate(beats)[: round(seconds * RATE)]).astype(np.float32)


def side_by_side(*channels):
    length = max(map(len, channels))
    return np.stack([np.pad(channel, (0, length - len(channel))) for channel in channels])


def words_of(text):
    return re.findall(r"[\w']+", text.casefold().replace("’", "'"))


def write_tracks(path, *, sounds=(), texts=(), start=0, title=""):
    """Mux mono `sounds`, and `texts` given as (codec, language, [(start, end, packet bytes)])."""
    with av.open(str(path), "w") as output:
        audio = [output.add_stream("flac", rate=RATE, layout="mono") for _ in sounds]
        subtitles = [output.add_mux_stream(codec) for codec, _, _ in texts]
        for stream, (_, language, _) in zip(subtitles, texts, strict=True):
            stream.metadata.update(language=language, **({"title": title} if title else {}))
            stream.time_base = Fraction(1, 1000)
        packets = []
        for stream, samples in zip(audio, sounds, strict=True):
            frame = av.AudioFrame.from_ndarray(samples[None].copy(), "fltp", "mono")
            frame.sample_rate, frame.time_base, frame.pts = RATE, Fraction(1, RATE), start * RATE
            packets += [*stream.encode(frame), *stream.encode(None)]
        for stream, (_, _, cues) in zip(subtitles, texts, strict=True):
            for begin, end, data in cues:
                packet = av.Packet(data)
                packet.stream, packet.time_base = stream, Fraction(1, 1000)
                packet.pts = packet.dts = round((start + begin) * 1000)
                packet.duration = round((end - begin) * 1000)
                packets.append(packet)
        output.mux(packets)
    return path


def with_closed_captions(source, pairs, fps):
    """Copy H.264 without B-frames in MPEG-TS, adding two bytes of CEA-608 to each frame that `pairs` numbers."""
    path = source.with_stem("captioned")
    with av.open(str(source)) as plain, av.open(str(path), "w") as output:
        stream = output.add_stream_from_template(plain.streams.video[0])
        for n, original in enumerate(each for each in plain.demux() if each.size):
            data = bytes(original)  # its first six bytes mark the start of a picture
            packet = av.Packet(data[:6] + _caption_unit(pairs.get(n, b"\0\0")) + data[6:])
            packet.stream, packet.time_base, packet.pts, packet.dts = stream, Fraction(1, fps), n, n
            output.mux(packet)
    return path


def _caption_unit(pair):
    """An H.264 unit that carries two bytes of CEA-608, each with its parity bit."""
    odd = bytes(byte | (0 if byte.bit_count() % 2 else 0x80) for byte in pair)
    payload = b"\xb5\x00\x31GA94\x03\x41\xff\xfc" + odd + b"\xff"
    return b"\x00\x00\x00\x01\x06\x04" + bytes([len(payload)]) + payload + b"\x80"


def samples_of(path):
    """A file's sound in mono at 16 kHz. faster-whisper's own reader does not work with PyAV 19."""
    resampler = av.AudioResampler("flt", "mono", 16000)
    with av.open(str(path)) as container:
        frames = [each for frame in (*container.decode(audio=0), None) for each in resampler.resample(frame)]
    return np.concatenate([frame.to_ndarray()[0] for frame in frames])
