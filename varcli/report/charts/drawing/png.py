"""Pixels to a PNG file with a palette, which is a third of the size and quicker to compress."""

from __future__ import annotations

import io

import numpy as np
from numpy.typing import NDArray

from varcli.startup import pillow


def encode(rgba: NDArray[np.uint8], dpi: float) -> bytes:
    """`rgba` is opaque, with shape (height, width, 4)."""
    # Nine pixels in ten repeat their neighbour, so each run of one colour is quantised only once.
    pixels = rgba.view(np.uint32).ravel()
    starts = np.append(0, np.flatnonzero(pixels[1:] != pixels[:-1]) + 1)
    lengths = np.diff(starts, append=len(pixels))
    colours = pixels[starts].view(np.uint8).reshape(-1, 4)
    runs = pillow.fromarray(colours[None]).convert("RGB")
    entries = np.asarray(runs.quantize(256, method=pillow.Quantize.FASTOCTREE))[0]

    # An entry is the mean of its pixels, not of its runs, so that a flat fill keeps its colour.
    sums = np.column_stack([np.bincount(entries, lengths * channel) for channel in colours.T[:3]])
    palette = np.rint(sums / np.bincount(entries, lengths).clip(min=1)[:, None]).astype(np.uint8)
    palette[palette.min(axis=1) >= 252] = 255  # the mean greys the paper slightly
    image = pillow.fromarray(np.repeat(entries, lengths).reshape(rgba.shape[:2]))
    image.putpalette(palette.tobytes())
    output = io.BytesIO()
    image.save(output, "PNG", compress_level=3, dpi=(dpi, dpi))
    return output.getvalue()
