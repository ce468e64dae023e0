"""Balance, sizing, rating and cost optimum of tube bundles. The equations follow the Design lecture.

The `design` command calls it on the main thread: `spec` is the file, `solve` works it out, and `steps` lays out the
answer. `solve` goes from the `balance` through `zones` and `transfer` to the area, and then to `hydraulics`.
"""
