"""Recognising the raw data of studies: counts, the means of two arms, or correlations.

A name such as "event.e", "Control SD" or "n1i" gives a statistic and an arm. No such name counts
alone: only a complete set of them shows that `ci` is a count, and `Se` a standard deviation.
"""

import functools
import re
from collections import defaultdict
from typing import NamedTuple

from darkbayes.io.effects import EFFECTS, EffectSize
from darkbayes.io.formats.grid import listing, quoted
from darkbayes.io.infer.survey import Survey
from darkbayes.io.parsing import vocabulary as names
from darkbayes.io.parsing.headings import split_name
from darkbayes.io.refusal import option, remedy
from darkbayes.io.table import Column, DataTable, names_of

_ROLES = list(dict.fromkeys(role for e in EFFECTS.values() for group in e.needs for role in group))
# The statistic and the arm run together, in either order: "sdc", "nti", "tpos".
_GLUED = re.compile(r"(n|m|sd?|x|e|r|mean|events?|total)([etc])i?|([etc])(n|pos|neg|mean|sd|total)")
_GLUED_ONLY = {"e": "events", "r": "events"}
_RESPELLED = (
    (r"(?i)^e(?=[12]$)", "events"),
    (r"(?i)non?[-_ ]?(?=event)", "non"),
    (r"(?i)st(d|andard)?\W?dev[a-z]*", "sd"),
    (r"(?i)sample[-_. ]?size", "n"),
    (r"(?<=[12TC])i$|(?<=[12])I$", ""),  # metafor's index of the study, as in n1i and xTi
)


class _RawName(NamedTuple):
    """The statistic that a name gives, its arm as "1" or "2", and the words left over."""

    statistic: str
    arm: str
    rest: tuple[str, ...]


def set_aside(survey: Survey) -> None:
    """Keep complete raw data from being taken for values, and prepare the advice about it."""
    table, found = survey.table, _recognise(survey.table)
    complete = {name: inputs for name, e in EFFECTS.items() if (inputs := _complete(e, found))}
    remedies = [remedy(f"For {EFFECTS[name]}", effect=name) for name in complete]
    columns = {column for inputs in complete.values() for column in inputs.values()}
    # A correlation can be analysed as it stands, and so it stays a possible value.
    survey.raw_data = columns - set(complete.get("fisher-z", {}).values())
    for column in table.columns if survey.raw_data else ():
        statistic, arm, rest = _parts_in(table, column)
        if statistic and (arm or "".join(rest).isdecimal()):  # Another outcome, or a third arm.
            survey.raw_data.add(column)
    if not complete and (arms := _unordered_arms(table)):
        survey.raw_data = columns = arms
    if columns:
        survey.effect_advice = table.refusal(
            f"{names_of(sorted(columns, key=lambda c: c.index), most=12)} hold the raw data of "
            f"studies. Say with {option('effect')} what to compute"
            f"{'' if complete else ', and with --raw from which columns'}, or name an effect size "
            f"that the table holds with {option('value')} and {option('variance')}.",
            *remedies,
        )


def inputs_for(survey: Survey, effect: EffectSize) -> dict[str, Column]:
    """The column for each number that `effect` needs: those that the user named, then others."""
    table, named = survey.table, {}
    for setting in survey.options.texts("raw"):
        name, _, column = (part.strip() for part in setting.partition("="))
        role = name if name in _ROLES else names.RAW_NAMES.get(name) or "".join(_parts(name)[:2])
        if not column or not any(role in group for group in effect.needs):
            raise table.refusal(
                f"{option('raw')} is {quoted(setting)}. Give ROLE=COLUMN, where the roles of "
                f"{effect} are {', '.join(' or '.join(group) for group in effect.needs)}."
            )
        named[role] = table.find(column, "raw")
    found = {
        role: [column for column in columns if column not in named.values()]
        for role, columns in _recognise(table).items()
    }
    inputs, lacking = {}, []
    for group in effect.needs:
        if role := next((role for role in group if role in named), ""):
            inputs[role], survey.evidence[named[role]] = named[role], "by --raw"
        elif role := next((role for role in group if len(found.get(role, ())) == 1), ""):
            inputs[role], survey.evidence[found[role][0]] = found[role][0], "its name"
        else:
            rivals = [column for role in group for column in found.get(role, ())]
            lacking.append(" or ".join(group) + f" (one of {names_of(rivals)}?)" * bool(rivals))
    # `--value Me` does no harm: it may be left over from before the advice to give `--effect`.
    if not lacking and any(column not in inputs.values() for column in survey.named("value")):
        raise table.refusal(f"give only one of {option('value')} and {option('effect')}.")
    if lacking:
        raise table.refusal(
            f"{effect} needs a column for {listing(lacking)}; arm 1 is the treated arm "
            f"and arm 2 the control. Name each with {option('raw')}, as in --raw "
            f"{lacking[0].split()[0]}=COLUMN. The columns are {names_of(table.columns, most=30)}."
        )
    return inputs


def recognised_inputs(table: DataTable, effect: EffectSize) -> dict[str, Column]:
    """The columns from which `effect` can be computed without a word from the user, if any."""
    return _complete(effect, _recognise(table))


def _complete(effect: EffectSize, found: dict[str, list[Column]]) -> dict[str, Column]:
    roles = [next((r for r in group if len(found.get(r, ())) == 1), "") for group in effect.needs]
    inputs = {role: found[role][0] for role in roles if role}
    # A mean and its standard deviation must be of one thing, and not of age and of weight.
    about = {_parts(c.name).rest for role, c in inputs.items() if role in ("mean1", "sd1", "se1")}
    return inputs if all(roles) and len(about) < 2 else {}


def _recognise(table: DataTable) -> dict[str, list[Column]]:
    """For each role the columns that may have it."""
    found: defaultdict[str, list[Column]] = defaultdict(list)
    loose: defaultdict[str, list[Column]] = defaultdict(list)
    unplaced: defaultdict[tuple[str, ...], dict[str, Column]] = defaultdict(dict)
    for column in (column for column in table.columns if column.is_numeric or column.numbers):
        statistic, arm, rest = _parts_in(table, column)
        if not (statistic and arm) and (role := names.RAW_NAMES.get(column.heading.key)):
            found[role].append(column)
        elif statistic and arm:
            (loose if rest else found)[statistic + arm].append(column)
        elif statistic and rest:
            unplaced[rest][statistic] = column
    found = defaultdict(list, loose | found)
    # Beside a control arm, the only other group with the same statistics is the treated one.
    control = {role[:-1] for role in found if role.endswith("2")}
    groups = [group for group in unplaced.values() if len(group.keys() & control) > 1]
    for statistic, column in groups[0].items() if len(groups) == 1 else ():
        found[f"{statistic}1"] = found[f"{statistic}1"] or [column]
    if any(abs(r) > 1 for column in found["r"] for r in column.numbers):
        del found["r"]
    for statistic in ("events", "sd"):
        # RevMan writes the columns of both kinds of data, and fills those of the other with 0.
        if all(column.is_blank for arm in "12" for column in found[statistic + arm]):
            del found[f"{statistic}1"]
    return dict(found)


def _unordered_arms(table: DataTable) -> set[Column]:
    """Raw data whose names do not show which columns belong together, or which is the control."""
    arms = defaultdict(list)
    for column in table.columns:
        statistic, arm, rest = _parts_in(table, column)
        if statistic and (arm or rest) and column.is_numeric:
            arms[statistic].append(column)
    twice = {statistic for statistic, columns in arms.items() if len(columns) > 1}
    sets = ({"events", "n"}, {"events", "nonevents"}, {"mean", "sd", "n"})
    return {
        c for needed in sets if needed <= twice for statistic in needed for c in arms[statistic]
    }


def _parts_in(table: DataTable, column: Column) -> _RawName:
    """The parts of a name, where its neighbours may have to explain it."""
    if column.heading.key == "se" and not table.called("sc"):
        return _RawName("", "", ())
    # RevMan repeats each name, the control arm last. R and pandas add ".1" to the repeat.
    name = column.name.removesuffix(".1")
    twins = [other for other in table.columns if other.name in (name, f"{name}.1")]
    is_repeated = len(twins) == 2 and twins[0].name == name
    return _parts(f"{name} {twins.index(column) + 1}" if is_repeated else column.name)


@functools.lru_cache(maxsize=1_024)
def _parts(name: str) -> _RawName:
    for pattern, spelling in _RESPELLED:
        name = re.sub(pattern, spelling, name)
    words: list[str] = []
    whole = split_name(name)
    for word in whole:
        # "se" is a standard error where another word gives the arm, and meta's Se is not.
        is_error = word == "se" and len(whole) > 1
        if (glued := _GLUED.fullmatch(word)) and not is_error:
            words += [_GLUED_ONLY.get(glued[1], glued[1]) or glued[4], glued[2] or glued[3]]
        elif word not in names.RAW_FILLERS:
            words.append(word)
    statistics = [names.RAW_STATISTICS[word] for word in words if word in names.RAW_STATISTICS]
    if len(set(statistics)) > 1 and "n" in statistics:
        statistics = [each for each in statistics if each != "n"]  # "n events", "total deaths"
    arms = {names.ARMS[word] for word in words if word in names.ARMS}
    rest = tuple(w for w in words if w not in names.RAW_STATISTICS and w not in names.ARMS)
    statistic = statistics[0] if len(set(statistics)) == 1 else ""
    return _RawName(statistic, arms.pop() if len(arms) == 1 else "", rest)
