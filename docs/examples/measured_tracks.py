"""
From a tracker's table to a persistence time
============================================

How long does a filmed swimmer keep its direction? We read a table such as a tracker writes,
and measure that. The table here is made from a simulation, so the right answer is known: 2 s.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import squirmers as sq

PIXEL, FRAME = 1.3, 0.1  # In micrometres and seconds.

open_fluid = sq.TabulatedStokesSolver(sq.MultipoleStokesSolver(sq.PorousMedium([], [])))
starts = sq.PorousMedium([], [], size=1500.0).sample_starts(200)
swimmer, noise = sq.Squirmer(speed=50.0, radius=5.0), sq.RotationalDiffusion(0.5)
filmed = sq.to_dataframe(sq.simulate(open_fluid, swimmer, *starts, 20.0, FRAME, noise=noise))
filmed[["x", "y"]] /= PIXEL
filmed = filmed[["particle", "frame", "x", "y"]].sample(frac=0.95, random_state=0)

# %%
# The rows are shuffled, one in twenty is lost, and the file is saved as a German spreadsheet would
# save it. The reader needs to be told only the camera's scales.

with tempfile.TemporaryDirectory() as folder:
    file = Path(folder, "tracks.csv")
    filmed.to_csv(file, sep=";", decimal=",", encoding="utf-8-sig")
    tracks = sq.read_tracks(file, radius=5.0, pixel_size=PIXEL, frame_interval=FRAME)

correlation = sq.orientation_correlation(tracks, average="time").sel(lag=slice(FRAME, 4.0))
persistence = -1.0 / np.polyfit(correlation.lag, np.log(correlation.estimate), 1)[0]

figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 4.0), layout="constrained")
sq.plot.trajectories(tracks.isel(trajectory=slice(12)), left).set(xlabel="x (µm)", ylabel="y (µm)")
right.fill_between(correlation.lag, correlation.lower, correlation.upper, alpha=0.25, linewidth=0)
right.semilogy(correlation.lag, correlation.estimate, label="measured")
right.semilogy(correlation.lag, np.exp(-correlation.lag / 2), "--", color="0.4", label="exact")
right.set(xlabel="lag (s)", ylabel="orientation correlation")
right.legend()

print(f"The persistence time is {persistence:.2f} s.")
assert abs(persistence - 2.0) < 0.25
