"""Shouts, crowds, and speech under other sound."""

import numpy as np

from tests.support.voice import RATE, say


def shouted(samples):
    """Higher, harsher, and in a hall."""
    raised = np.tanh(6 * np.interp(np.arange(0, len(samples) - 1, 1.25), np.arange(len(samples)), samples))
    echo = np.random.default_rng(0).normal(0, 1, RATE // 2) * np.exp(-9 * np.arange(RATE // 2) / RATE)
    echo *= 0.5 / np.linalg.norm(echo)
    echo[0] = 1
    sound = np.convolve(raised, echo)
    return 0.8 * sound / np.abs(sound).max()


def crowd(seconds, voices=12, seed=0):
    random, talk = (
        np.random.default_rng(seed),
        say("The ferry leaves at nine, and we should bring sandwiches."),
    )
    times = np.arange(seconds * RATE)
    places = (
        (times * random.uniform(0.85, 1.4) + random.integers(len(talk))) % len(talk) for _ in range(voices)
    )
    return shouted(sum(talk[each.astype(int)] for each in places) / voices)


def buried(voice, bed, decibels, at=2):
    """`voice` from second `at` of `bed`, and that much quieter."""
    sound = np.array(bed)
    sound[at * RATE :][: len(voice)] += voice * bed.std() / voice.std() / 10 ** (decibels / 20)
    return sound
