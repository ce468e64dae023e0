"""A verdict in the user's words."""

from calc.display import format_duration, format_number
from calc.steady.verdict import Verdict


def describe(name: str, verdict: Verdict, unit: str, band: float) -> str:
    """`unit` is that of a difference in this channel."""

    def amount(size: float, digits: int = 2) -> str:
        return f"{format_number(abs(size), digits)} {unit}".strip()

    size = verdict.size or 0.0
    too_fine = f"the band of {amount(band)} is finer than this sensor allows"
    movement = f"{name} is still {'rising' if verdict.rising else 'falling'}"
    if verdict.size is not None:
        turning = "" if (size > 0) == verdict.rising else " and will turn back"
        movement += f"{turning}, about {amount(size, 1 if abs(size) < 10 * band else 2)} to go"
    return {
        "steady": f"{name} is steady",
        "no-data": f"{name} has gaps in the last window",
        "slow": f"{name} is read only every {format_duration(size)}: lengthen the window to three readings",
        "collecting": f"{name} has not been watched for long enough",
        "moving": movement,
        "swinging": f"{name} swings by about ±{amount(size)}, more than its band of {amount(band)}",
        "confirming": f"{name} looks level; making sure that no slow tail is left",
        "noisy": f"{name} has noise of {amount(size)}: {too_fine}; widen the band or lengthen the window",
        "coarse": f"{name} moves in steps of {amount(size)}: {too_fine}; widen the band",
    }[verdict.state]
