"""Where a point is decided: is the mean within its band of where the channel will end up?

Start at `detector`. `channel_judge` keeps each channel's `history`, and asks `verdict`, which tries `level` and
`forecast`. `plateau` says whether a steady state is new, and `capture` averages it. `status`, `outlook` and `advice`
explain a wait. `survey`, with `pace` and `hindsight`, chooses bands for a log. `stuck` finds frozen readings.
"""
