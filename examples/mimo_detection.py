"""Integer least squares with a proof: maximum-likelihood detection of 16-QAM on 12 antennas."""

import numpy as np

import discopt as do

rng = np.random.default_rng(0)
antennas = 12
gains = rng.normal(size=(antennas, antennas)) + 1j * rng.normal(size=(antennas, antennas))
channel = np.block([[gains.real, -gains.imag], [gains.imag, gains.real]])

# Each real or imaginary part of a symbol is 2x - 3, for x from 0 to 3.
sent = rng.integers(0, 4, 2 * antennas)
received = channel @ (2 * sent - 3) + rng.normal(scale=1.5, size=2 * antennas)
levels = do.IntegerBox([0] * len(sent), [3] * len(sent))
misfit = do.least_squares(2 * channel, received + 3 * channel.sum(axis=1), levels)

result = do.minimize(misfit, prove=True, seed=0)
rounded = np.clip(np.rint((np.linalg.solve(channel, received) + 3) / 2), 0, 3)
print(result)
print(f"wrong levels: {(result.x != sent).sum()}, against {(rounded != sent).sum()} by rounding")
