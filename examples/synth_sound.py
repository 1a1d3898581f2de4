"""Tune a synthesiser by ear: run this, open the link, and choose the sound that you prefer.

python examples/synth_sound.py [--port N]
"""

import argparse

import numpy as np

import pabbo

SPACE = {
    "wave": pabbo.Choice(["saw", "square"]),
    "cutoff": pabbo.Float(300, 6000, log=True),
    "attack": pabbo.Float(0.002, 0.2, log=True),
    "decay": pabbo.Float(0.08, 1, log=True),
    "detune": pabbo.Float(0, 25),
}
RATE = 32_000
MELODY = [0, 7, 12, 16, 14, 7, 9, 4]  # semitones above A3
BEAT, RING = 0.3, 2.0  # seconds between notes, and that each is given to die away


def note(pitch: float, option: dict) -> np.ndarray:
    """Two oscillators `detune` cents apart, behind a low-pass filter at `cutoff` hertz."""
    time = np.arange(int(RING * RATE)) / RATE
    harmonics = np.arange(1, 20, 1 if option["wave"] == "saw" else 2)
    levels = 1 / harmonics / np.hypot(1, (harmonics * pitch / option["cutoff"]) ** 2)
    pitches = pitch * 2 ** (np.array([-0.5, 0.5]) * option["detune"] / 1200)
    tone = sum(levels @ np.sin(2 * np.pi * each * np.outer(harmonics, time)) for each in pitches)
    envelope = (1 - np.exp(-time / option["attack"])) * np.exp(-time / option["decay"])
    return tone * envelope * (1 - time / RING)


def render(option: dict) -> tuple[int, np.ndarray]:
    sound = np.zeros(int((len(MELODY) * BEAT + RING) * RATE))
    for beat, semitones in enumerate(MELODY):
        samples, start = note(220 * 2 ** (semitones / 12), option), int(beat * BEAT * RATE)
        sound[start : start + len(samples)] += samples
    return RATE, 0.07 * sound / sound.std()  # equally loud, or the louder would tend to win


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Tune a synthesiser by ear.")
    parser.add_argument("--port", type=int, default=8000)
    port = parser.parse_args().port
    try:
        pabbo.serve(pabbo.Study(SPACE, path="synth-sound.db"), render, port)
    except pabbo.PabboError as error:
        parser.error(str(error))
