"""The catalogue of heat-transfer and friction correlations, which rig and design files choose by name.

Experiments, designs and the `correlations` command call it, on any thread. Each entry holds its own formula, range
and source as data: see `base.Correlation`.
"""

from pydantic import AfterValidator

from calc.correlations import bank_losses, banks, boiling, films, free, tubes
from calc.correlations.base import Case, Correlation
from calc.errors import InputError, suggest

CATALOGUE: dict[str, Correlation] = {
    each.name: each for module in (tubes, banks, bank_losses, films, boiling, free) for each in module.CORRELATIONS
}

# What a reader of the sources might look for here, and why it is left out.
ABSENT = {
    "Hofmann's form for tubes": "as printed it gives 0.3 times Gnielinski for water, so it is probably misprinted",
    "plate-fin passages, longitudinally finned annuli, corrugated fins": "the source is illegible, and ht has none",
    "Vampola's low and high ranges of Re": "the source is illegible",
}


def find(name: str, *cases: Case) -> Correlation:
    """The correlation of this name, among those for `cases` if any are given. Raises InputError with a suggestion."""
    names = [each.name for each in CATALOGUE.values() if each.case in cases or not cases]
    if name.casefold() not in names:
        raise InputError(f"no correlation '{name}'{' for this case' if cases else ''}; {suggest(name, names)}")
    return CATALOGUE[name.casefold()]


def named(*cases: Case) -> AfterValidator:
    """Annotates a field that names a correlation for one of these cases."""
    return AfterValidator(lambda name: find(name, *cases).name)
