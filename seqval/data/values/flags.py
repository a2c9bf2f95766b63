"""Columns with two values: yes and no in their usual spellings, or two labels of which one is named."""

import math
from collections import Counter
from collections.abc import Sequence

from seqval.data.values.column import Unreadable, clean, text_of
from seqval.data.values.levels import fold, listed
from seqval.data.values.numbers import number

# With the words that Excel writes for TRUE and FALSE in German, French and Spanish.
_TRUTH = dict.fromkeys(("1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"), True) | dict.fromkeys(
    ("0", "false", "f", "no", "n", "falsch", "faux", "falso"), False
)

THIRD_LABEL = (
    "A study compares two groups: correct these rows or, to leave other arms out, name the comparator as "
    "comparator_value under [columns]."
)


def parse_flags(
    texts: Sequence[str], counts: Sequence[int], true_value: object, case_sensitive: bool
) -> list[bool]:
    """Whether each text means yes, or is `true_value` if that is given."""
    truths = [_TRUTH.get(_key(text)) for text in texts]
    if true_value is None:
        if None in truths:
            raise Unreadable(
                [truth is None for truth in truths],
                "is not 0/1, TRUE/FALSE or Y/N",
                f"The column holds {listed(sorted(texts))}. Recode it or, if it is the exposure and has "
                "two labels, name the exposed one as exposed_value under [columns].",
            )
        return [truth is True for truth in truths]
    named = clean(text_of(true_value))
    if None not in truths and _key(named) in _TRUTH:
        return [truth == _TRUTH[_key(named)] for truth in truths]
    *keys, wanted = (_key(text, case_sensitive) for text in (*texts, named))
    sizes: Counter[str] = Counter()
    for key, count in zip(keys, counts, strict=True):
        sizes[key] += count
    if wanted not in sizes and len(sizes) > 1:
        raise Unreadable(
            [],
            f"holds {listed(sorted(texts))}, but not the exposed_value {named!r}",
            "Set exposed_value under [columns] to the label of the exposed.",
        )
    if len(sizes) > 2:
        other = next(key for key, _ in sizes.most_common() if key != wanted)
        raise Unreadable(
            [key not in (wanted, other) for key in keys],
            f"is a third label beside {named!r} and {texts[keys.index(other)]!r}",
            THIRD_LABEL,
        )
    return [key == wanted for key in keys]


def matching_labels(
    texts: Sequence[str], wanted: Sequence[object], case_sensitive: bool, *, yes_no: bool
) -> list[bool]:
    """Whether each text is one of the `wanted`. With `yes_no`, or for true and false, Y is 1 and N is 0."""
    names = [clean(text_of(value)) for value in wanted]
    as_flags = yes_no or all(isinstance(value, bool) for value in wanted)
    if as_flags and all(map(is_yes_or_no, [*texts, *names])):
        truths = {_TRUTH[_key(name)] for name in names}
        return [_TRUTH[_key(text)] in truths for text in texts]
    keys = {_key(name, case_sensitive) for name in names}
    return [_key(text, case_sensitive) in keys for text in texts]


def flag_key(text: str, case_sensitive: bool = False) -> str:
    """One spelling for each value of a two-valued column: every yes is 1, and every no is 0."""
    return str(int(_TRUTH[_key(text)])) if is_yes_or_no(text) else _key(text, case_sensitive)


def is_yes_or_no(text: str) -> bool:
    """Whether the text is one of the usual spellings of yes and no."""
    return _key(text) in _TRUTH


def _key(text: str, case_sensitive: bool = False) -> str:
    """One spelling for 1, 1.0 and 1,0, and for labels that differ in case or spaces."""
    value = number(text, "," if "," in text else ".")
    if math.isfinite(value):
        return text_of(value)
    return text if case_sensitive else fold(text)
