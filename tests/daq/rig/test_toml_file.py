import pytest

from calc.errors import InputError
from daq.rig.toml_file import parse_toml

DEEP = "a." * 50_000 + "b"


@pytest.mark.parametrize(
    "text", [f"{DEEP} = 1", f"[{DEEP}]", f"x = {{{DEEP} = 1}}", f"x = [{{y = 1, '='.{DEEP} = 1}}]"], ids=len
)
def test_a_deep_key_is_refused_wherever_it_stands(text):
    with pytest.raises(InputError, match="nests deeper than 32"):
        parse_toml(text, "rig.toml")


def test_dots_in_strings_comments_and_numbers_are_no_key():
    text = f'# {DEEP}\na = "{DEEP}"\nb = \'\'\'\n{DEEP}\'\'\'\nc = """"\n{DEEP}\\""""\nd = {[1.5] * 99}'
    assert list(parse_toml(text, "rig.toml")) == list("abcd")
