"""From the rows of a table to tracks: which points belong together, and in what order.

`reading.read` takes these steps in turn:

    columns     which columns make the points, and their numbers in the units of the result
    dates       dates and times of day, as seconds
    labels      the name of each point's track
    clock       the place of each point on an even grid of times
    points      `Points`, the record in order of track and frame that the later steps work on
    branches    rows that are repeated, and tracks that divide or merge
    identity    whether the column that was taken for the track tells the swimmers apart
    wrapping    unwrapping positions in a periodic cell
"""
