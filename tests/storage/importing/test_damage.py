"""Whatever happens to a file, it is read or refused, and time never goes back."""

from contextlib import suppress

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from calc.errors import InputError
from tests.kit import write
from tests.storage.importing.reading import lines, read_log, stamp

STEPS = range(5)
LOGS = [
    lines("entity_id,state,last_changed", *(f"s.{name},{n}.5,{stamp(n)}" for name in "ab" for n in STEPS)),
    lines(
        "#group,false,false,false,true", ",result,table,_time,_value,_field", *(f",,0,{stamp(n)},{n},T" for n in STEPS)
    ),
    lines("t;probe;value;unit", *(f"{n};{name};{n},5;°C" for n in STEPS for name in "12")),
    lines(*(f"10:00:0{n}.1 -> T: {n}.5 C, p={n}" for n in STEPS)),
    lines("[10:00:00] a,b", *(f"[10:00:0{n}] {n}.5,2" for n in STEPS)),
    lines("Ch\t1\t1", "Unit\t°C\t°C", "Kind\tMin\tMax", *(f"14.03.24 10:00:0{n}\t1\t2" for n in STEPS)),
    lines('"Time, GMT-05:00",Value,Unit', *(f"03/04/2024 10:00:0{4 - n},{n},F" for n in STEPS)),
]
DAMAGE = st.tuples(st.integers(0, 250), st.integers(0, 60), st.text('09,.;:\t"\n -[]>#T', max_size=4))


@settings(max_examples=300)
@given(st.sampled_from(LOGS), st.lists(DAMAGE, min_size=1, max_size=2), st.sampled_from([None, 1]), st.booleans())
def test_a_damaged_log_is_read_or_refused_alone_and_after_a_sound_one(tmp_path, sound, damage, period, skip):
    text = sound
    for place, cut, inserted in damage:
        text = text[:place] + inserted + text[place + cut :]
    damaged = write(tmp_path / "damaged", text)
    for paths in ([damaged], [write(tmp_path / "sound", sound), damaged]):
        with suppress(InputError):
            assert (np.diff(read_log(paths, period=period, skip_bad_rows=skip).elapsed) >= 0).all()
