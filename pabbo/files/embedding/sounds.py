"""Sounds as a few standard features: how loud, bright, noisy, rough and fluctuating they are."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pabbo.files.embedding.encoder import Unreadable

LONGEST_SECONDS = 30
"""The rest of a longer recording is not read."""
FRAME_SECONDS = 0.04
ENVELOPE_RATE = 500
"""How often in a second the amplitude is measured."""
HIGHEST_HERTZ = 11_000
"""The spectrum is cut here, so that the common sample rates give the same features."""
BANDS_HERTZ = (1, 20), (20, 150)
"""How fast the amplitude changes in what is heard as fluctuation, and as roughness."""
SILENCE = 1e-10
"""The power of a sound 100 decibels under full scale."""


class SoundFeatures(NamedTuple):
    level: float
    """The mean power, in decibels."""
    peak: float
    """The power of the loudest frame, in decibels."""
    centroid: float
    """The spectrum's centre of mass, in octaves."""
    bandwidth: float
    """The spectrum's standard deviation, in octaves."""
    flatness: float
    """The spectrum's geometric mean over its mean, in decibels: near 0 for noise."""
    fluctuation: float
    """The depth of slow changes in amplitude."""
    roughness: float
    """The depth of fast changes in amplitude."""


NOTICEABLE = SoundFeatures(1.0, 1.0, 0.05, 0.05, 3.0, 0.03, 0.03)
"""Roughly the least differences that matter. Smaller ones are not blown up by standardising."""


class SoundEncoder:
    """It has no model, and downloads nothing."""

    batch = 8
    identity = "spectral features"

    def read(self, source: Path) -> SoundFeatures:
        import soundfile  # It loads a system library, which texts and pictures do not need.

        try:
            with soundfile.SoundFile(source) as sound:
                rate = sound.samplerate
                samples = sound.read(LONGEST_SECONDS * rate, always_2d=True).mean(axis=1)
        except (soundfile.SoundFileError, OSError):
            raise Unreadable("damaged, or not in WAV, FLAC, Ogg or MP3") from None
        if rate < ENVELOPE_RATE or not len(samples) or not np.isfinite(samples).all():
            raise Unreadable("holds no sound")
        return features_of(samples, rate)

    def encode(self, inputs: list[SoundFeatures]) -> np.ndarray:
        return np.array(inputs)

    def finish(self, vectors: np.ndarray) -> np.ndarray:
        return vectors / np.maximum(vectors.std(axis=0), NOTICEABLE)


def features_of(samples: np.ndarray, rate: int) -> SoundFeatures:
    size = round(FRAME_SECONDS * rate)
    samples = np.pad(samples - samples.mean(), (0, max(size - len(samples), 0)))
    frames = sliding_window_view(samples, size)[:: size // 2]
    powers = np.square(frames).mean(axis=1) + SILENCE

    hertz = np.fft.rfftfreq(size, 1 / rate)
    heard = (hertz > 0) & (hertz <= HIGHEST_HERTZ)
    spectrum = np.square(np.abs(np.fft.rfft(frames * np.hanning(size)))).mean(axis=0)[heard]
    spectrum += SILENCE * (1 + spectrum.max())
    octaves = np.log2(hertz[heard])
    centroid = np.average(octaves, weights=spectrum)
    bandwidth = np.sqrt(np.average(np.square(octaves - centroid), weights=spectrum))
    flatness = _decibels(spectrum).mean() - _decibels(spectrum.mean())

    level, peak = _decibels(np.array([powers.mean(), powers.max()]))
    return SoundFeatures(level, peak, centroid, bandwidth, flatness, *_modulation(samples, rate))


def _modulation(samples: np.ndarray, rate: int) -> list[float]:
    """The standard deviation of the amplitude over its mean, in the slow and in the fast band."""
    from scipy.signal import hilbert

    step = rate // ENVELOPE_RATE
    envelope = (
        np.abs(hilbert(samples))[: len(samples) // step * step].reshape(-1, step).mean(axis=1)
    )
    hertz = np.fft.rfftfreq(len(envelope), step / rate)
    depths = np.abs(np.fft.rfft(envelope)) / (envelope.sum() + SILENCE)
    bands = (depths[(low <= hertz) & (hertz < high)] for low, high in BANDS_HERTZ)
    return [float(np.sqrt(2 * np.square(band).sum())) for band in bands]


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power)
