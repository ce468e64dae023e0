"""What `model = "…"` knows about a module. Addresses are on the wire, from 0."""

from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import PlainValidator

from calc.errors import InputError, suggest
from daq.drivers.input_types import ADAM, ICP_DAS

WAVESHARE = "Waveshare"


@dataclass(frozen=True, slots=True)
class Profile:
    """Where one model keeps its values, its ranges and its fault flags."""

    name: str
    maker: str
    channels: int = 8
    # Modbus
    table: str = "holding"
    types: int | None = None  # the holding register of the first channel's type code
    types_per_channel: bool = True
    fault_coils: int | None = None
    enabled_mask: int | None = None
    format_coil: int | None = None
    cold_junction: int | None = None
    # DCON
    speaks_dcon: bool = True
    fault_mask: bool = False


_ADAM = Profile("ADAM-4018+", ADAM, types=200, fault_coils=200, enabled_mask=220, fault_mask=True)
_ICP = Profile(
    "M-7018",
    ICP_DAS,
    table="input",
    types=486,
    types_per_channel=False,
    format_coil=268,
    enabled_mask=489,
    cold_junction=128,
)
_ICP_19 = replace(_ICP, name="M-7019", types=256, types_per_channel=True, fault_coils=128)
PROFILES = {
    each.name: each
    for each in (
        _ADAM,
        replace(_ADAM, name="ADAM-4118"),
        Profile("ADAM-6018", ADAM, fault_coils=120, speaks_dcon=False),
        _ICP,
        _ICP_19,
        replace(_ICP_19, name="M-7019R"),
        Profile("Waveshare-AI8", WAVESHARE, table="input", types=0x1000, speaks_dcon=False),
    )
}


def _by_name(text: object) -> Profile:
    def bare(name: str) -> str:
        return "".join(letter for letter in name.lower() if letter.isalnum() or letter == "+").removeprefix("icpdas")

    wanted = bare(str(text))
    for profile in PROFILES.values():
        if bare(profile.name) == wanted or (profile.maker == WAVESHARE and wanted.startswith("waveshare")):
            return profile
    raise InputError(f"no model '{text}'; {suggest(str(text), PROFILES)}")


NamedProfile = Annotated[Profile, PlainValidator(_by_name)]
