"""Stack a wide table, which has a column of values for each sample, position or time.

If the table lacks the column of one independent variable, the headings give that variable, as in
"11 cm" or "t = 2". Otherwise they label samples, which ``by`` tells apart, or replicates.
"""

import re
from collections.abc import Sequence
from decimal import Decimal

from dtrw.files.cells import Row, is_numeric, parse_numbers
from dtrw.files.headers import SPREAD, best_matches, says_percent
from dtrw.files.record_reader import WholeTable, check_row_count, parse_whole_table
from dtrw.files.records import Records
from dtrw.fitting.headings import ALIASES, says_fraction
from dtrw.fitting.request import GROUP, DataRequest

_NOT_A_SAMPLE = re.compile(
    r"(?<![a-z])(?:mean|average|avg|median|total)(?![a-z])|^(?:n|no\.?|#|index)$|^unnamed: ",
    re.IGNORECASE,
)
_MEAN = re.compile(r"(?<![a-z])(?:mean|average|avg)(?![a-z])", re.IGNORECASE)
_STANDARD_ERROR = re.compile(
    r"(?<![a-z])(?:s\.?e\.?m?|st(?:d|andard)?[ ._]*err(?:or)?|uncertainty)(?![a-z])", re.IGNORECASE
)
_REPLICATE = re.compile(r"(?<![a-z])(?:replicate|repeat|rep)(?![a-z])[\s_.#-]*\w*", re.IGNORECASE)
_NUMBER_IN_HEADING = re.compile(
    r"(?P<before>\D*?)(?P<number>[-+]?(?:\d+(?:,\d+|\.\d*)?|\.\d+)(?:e[-+]?\d+)?)(?P<after>\D*)",
    re.IGNORECASE,
)
_UNIT_OF_VALUES = re.compile(r"[(\[](?:%|[^\d()\[\]=]*/[^()\[\]=]*|[mµμun]?M|a\.?u\.?)[)\]]")
"""A unit in brackets that cannot be a length or a time, such as "(mM)" or "(mg/cm3)"."""
_FILLERS = ("", "at")
_UNIT_OF_TIME = re.compile(
    r"[mµμun]?s|[mhd]|(?i:(?:sec(?:ond)?|min(?:ute)?|hr|hour|day|week|month|yr|year)s?)|[HD]"
)
_UNIT_OF_LENGTH = re.compile(
    r"[kcdmµμun�]?m|(?i:cm|å|in|ft|px|(?:pixel|micron|(?:[a-z]{4,5})?met(?:er|re))s?)"
)
_LABELLED_TIME = re.compile(r"t\d+|t[\s_.-]+\w+|time[\s_.-]*\w+(?:\s*[(\[].*)?", re.IGNORECASE)
"""The heading of one sample's own column of times, such as "t2" or "Time B"."""


def read_wide(data: object, request: DataRequest, by: str | None) -> Records | None:
    """Return the rows of a wide table as ``DataRequest.read`` gives those of a long one.

    Returns:
        The records, or None if the data are not a wide table.

    Raises:
        ValueError: If the table is wide, but it is unclear what its columns hold.
    """
    anchors = dict(map(request.heading_of, request.numeric)) | ({by: ()} if by else {})
    return parse_whole_table(data, anchors, lambda table: _Stacker(table, request, by).records())


class _Stacker:
    """The roles of the columns of one table, each column being known by its index.

    Attributes:
        fixed: The columns of each quantity other than the observable, by its standard name. There
            are several if each column of values has its own column of times beside it.
        missing: The independent variables that have no column, and so must be in the headings.
    """

    def __init__(self, table: WholeTable, request: DataRequest, by: str | None) -> None:
        self.table, self.names, self.request, self.by = table, table.names, request, by
        usual = [n for n in (*request.numeric, *request.labels) if n not in request.ignored]
        others = [name for name in request.columns if name != request.observable]
        found = {n: best_matches(self.names, *request.heading_of(n)) for n in (*usual, *others)}
        found = {n: [i for i in found[n] if not self._is_a_position(i, n)] for n in found}
        if found.get("t"):
            labelled = (i for i, name in enumerate(self.names) if _LABELLED_TIME.fullmatch(name))
            found["t"] = sorted({*found["t"], *labelled})
        if by and len(groups := best_matches(self.names, by)) == 1:
            found[GROUP] = groups
        is_complete = all(found[name] or name in request.at for name in request.numeric)
        for name in request.numeric:  # a heading such as "Time" may head the row of times
            if is_complete and len(found[name]) == 1 and not self._has_numbers(found[name][0]):
                labels = found.pop(name)
                found |= {GROUP: labels} if by and GROUP not in found else {}
        self.fixed = {name: columns for name, columns in found.items() if columns}
        self.missing = [n for n in request.numeric if n not in (*self.fixed, *request.at)]

    def records(self) -> Records | None:
        """Return the stacked rows, or None if the table is not wide."""
        required = {*self.request.columns} - {self.request.observable}
        required |= {GROUP} if self.by and self.missing else set()
        if len(self.missing) > 1 or not required <= set(self.fixed):
            return None
        values = self._value_columns()
        if len(values) < 2:
            return None
        if self.missing:
            if GROUP not in self.fixed and not set(self.request.numeric) & set(self.fixed):
                self._require_one_row()
            (variable,) = self.missing
            heading, labels, note = self._positions(values, variable)
        else:
            variable, labels = GROUP, [self.names[i] for i in values]
            heading, note = self._samples(values)
        errors = self._error_columns(values)
        self._require_one_unit_for_each_variable()

        headings = {name: self.names[columns[0]] for name, columns in self.fixed.items()}
        headings[self.request.observable] = self._heading_of_values(values)
        headings |= {"stderr": self.names[errors[0]]} if errors else {}
        headings |= {variable: heading} if heading else {}
        check_row_count(len(values) * len(self.table.rows))
        rows, used = [], set()
        for number, (value, label) in enumerate(zip(values, labels, strict=True)):
            own = [_beside(value, values, columns) for columns in self.fixed.values()]
            own += [value, *errors[number : number + 1]]
            used.update(own)
            for line, cells in self.table.rows:
                if any(selected := [cells[i] for i in own]):
                    rows.append(Row(line, [*selected, label] if heading else selected))
        for name in self.request.numeric:
            if spare := [i for i in self.fixed.get(name, []) if i not in used]:
                found = f"it is unclear which values go with the column {self._listed(spare)}"
                raise ValueError(f"{found}; put each column of {name} just before its values")
        note += "; the column after each holds its standard errors" if errors else ""
        if unused := [i for i in range(len(self.names)) if i not in used and self._has_numbers(i)]:
            note += f"; the numbers under {self._listed(unused)} were left out"
        return Records(self.table.source, headings, rows, self.table.counted, notes=(note,))

    def _value_columns(self) -> list[int]:
        """Return the columns of the observable: those named, or else all that could be."""
        request, names = self.request, self.names
        heading, aliases = request.heading_of(request.observable)
        named = best_matches(names, heading, aliases)
        is_given = request.observable in request.columns
        if listed := request.repeats or (
            heading.split(",") if not named and "," in heading else ()
        ):
            return [self._column_headed(each.strip()) for each in listed]
        taken = {i for columns in self.fixed.values() for i in columns}
        candidates = named if is_given or len(named) > 1 else range(len(names))
        if len(named) == 1 and not (self.missing and _NUMBER_IN_HEADING.fullmatch(names[named[0]])):
            return []
        columns = [i for i in candidates if i not in taken and self._has_numbers(i)]
        columns = [i for i in columns if not SPREAD.search(names[i])]
        means = [i for i in columns if _MEAN.search(names[i])]  # as in "A mean, A SD, B mean"
        columns = [i for i in columns if not _NOT_A_SAMPLE.search(names[i])] or means
        if self.missing:
            return [i for i in columns if self._split(i, self.missing[0])]
        return [i for i in columns if names[i]]

    def _error_columns(self, values: list[int]) -> list[int]:
        """Return the columns of standard errors, if each column of values is followed by one."""
        following = [*self.names, ""]
        are_errors = all(_STANDARD_ERROR.search(following[i + 1]) for i in values)
        is_settled = "stderr" in (*self.fixed, *self.request.ignored)
        return [i + 1 for i in values] if are_errors and not is_settled else []

    def _positions(self, values: list[int], variable: str) -> tuple[str, list[str], str]:
        """Read a variable from the headings.

        Returns:
            A heading for it, its value for each column as text, and a note for the summary.
        """
        parts = []
        for i in values:
            if not (part := self._split(i, variable)):
                rule = f'its heading must give {variable}, as "{variable} = 2" does'
                raise ValueError(
                    f"there is no column of {variable}, so {rule}; got {self.names[i]!r}"
                )
            parts.append(part)
        prefixes, texts, units = zip(*parts, strict=True)
        numbers = parse_numbers([Row(1, list(texts))], "header row")
        if len(distinct := sorted({u.removesuffix("s") or u: u for u in units if u}.values())) > 1:
            found = f"the headings give {variable} in {' and in '.join(distinct)}"
            raise ValueError(f"{found}; units are not converted, so use one")
        is_a_count = numbers in ([*range(len(numbers))], [*range(1, len(numbers) + 1)])
        if is_a_count and not distinct and all(p.strip() and "=" not in p for p in prefixes):
            found = f"{self._listed(values)} may only number the columns"
            raise ValueError(f'{found}; head each with its {variable}, as in "{variable} = 2"')
        heading = f"{variable} ({distinct[0]})" if distinct else variable
        shown = _shortened([f"{number:g}" for number in numbers])
        note = f"each column of values was read as one {variable}: {shown}"
        return heading, list(map(_without_decimal_mark, numbers)), note

    def _samples(self, values: list[int]) -> tuple[str, str]:
        """Return the heading of the samples, or "" for replicates, and a note for the summary."""
        request, names = self.request, [self.names[i] for i in values]
        if self.by and GROUP not in self.fixed:
            if len(set(names)) < len(names):
                raise ValueError(
                    f"each {self.by} needs a heading of its own, got {self._listed(values)}"
                )
            return self.by, f"each column of values was read as one {self.by}"
        is_listed = request.repeats or "," in request.columns.get(request.observable, "")
        samples = {_REPLICATE.sub("", name).strip().lower() for name in names}
        if is_listed or (all(map(_REPLICATE.search, names)) and len(samples) == 1):
            return "", f"each of the columns {self._listed(values)} was read as a replicate"
        key = request.observable
        apart = "" if self.by else 'To fit each as a sample, pass by="sample" (--by sample). '
        raise ValueError(
            f"there is no single column {key!r}, and {self._listed(values)} could each hold it. "
            f"{apart}To fit one, or several as replicates, name them in columns, as in "
            f'{{"{key}": {names[:2]}}} (--columns "{key}={",".join(names[:2])}")'
        )

    def _heading_of_values(self, values: list[int]) -> str:
        """Return a heading for the stacked values, which keeps a unit of per cent."""
        names, caption = [self.names[i] for i in values], self.table.caption
        if len(set(map(says_percent, names))) > 1:
            raise ValueError(
                f"only some of {self._listed(values)} are in per cent; mark all or none"
            )
        observable = self.request.observable
        is_described = best_matches([caption], observable, ALIASES.get(observable, ()))
        if is_described and (says_fraction(caption) or not says_fraction(names[0])):
            return caption
        if says_percent(names[0]):
            return f"{observable} (%)"
        return (
            "fraction released"
            if observable == "released" and says_fraction(names[0])
            else observable
        )

    def _require_one_unit_for_each_variable(self) -> None:
        for name in self.request.numeric:
            headings = [self.names[i] for i in self.fixed.get(name, [])]
            units = {
                unit.strip() for each in headings for unit in re.findall(r"[(\[](.*?)[)\]]", each)
            }
            if len(headings) > 1 and len(units) > 1:
                found = f"the columns of {name} are in {' and in '.join(sorted(units))}"
                raise ValueError(f"{found}; units are not converted, so use one")

    def _require_one_row(self) -> None:
        if len(self.table.rows) > 1:
            remedy = 'pass by="sample" (--by sample) to fit each'
            raise ValueError(f"the table has a row for each of several curves; {remedy}")

    def _split(self, column: int, variable: str) -> tuple[str, str, str] | None:
        """Split a heading such as "c (x = 11 cm)" into the words before, the number and its unit.

        Returns:
            None unless the other words can only name the variable, the observable and units.
        """
        heading = re.sub(r"[()\[\]]", " ", _UNIT_OF_VALUES.sub(" ", self.names[column]))
        if not (match := _NUMBER_IN_HEADING.fullmatch(heading)):
            return None
        words = re.split(r"[\s_=:@,]+", match["before"].lower())
        names = (variable, self.request.observable)
        known = {*_FILLERS, *names, *(a for name in names for a in ALIASES.get(name, ()))}
        units = [word for word in words if word not in known] + match["after"].split()
        units = [unit for word in units if (unit := word.strip("_"))]
        if not all(map((_UNIT_OF_TIME if variable == "t" else _UNIT_OF_LENGTH).fullmatch, units)):
            return None
        is_a_label = any(word not in known for word in words) and not match["before"].endswith(" ")
        return None if is_a_label else (match["before"], match["number"], " ".join(units))

    def _is_a_position(self, column: int, name: str) -> bool:
        """Return whether a heading such as "x (1 cm)" gives a value of a variable, not its unit."""
        is_a_pair = re.search(r"[^\d\s=]\.\d+$", self.names[column])  # "Time.1", as pandas has it
        return name in self.request.numeric and not is_a_pair and bool(self._split(column, name))

    def _column_headed(self, heading: str) -> int:
        if len(matches := best_matches(self.names, heading)) != 1:
            present = ", ".join(map(repr, filter(None, self.names)))
            count = "more than one" if matches else "no"
            raise ValueError(f"there is {count} column {heading!r}; the columns are {present}")
        return matches[0]

    def _has_numbers(self, column: int) -> bool:
        return any(is_numeric(row.cells[column]) for row in self.table.rows)

    def _listed(self, columns: Sequence[int]) -> str:
        return _shortened([repr(self.names[i]) for i in columns])


def _shortened(words: Sequence[str]) -> str:
    return ", ".join(words if len(words) <= 6 else [*words[:3], "...", words[-1]])


def _beside(column: int, values: Sequence[int], candidates: Sequence[int]) -> int:
    """Return which of the ``candidates``, such as columns of times, goes with a column of values.

    It is the nearest to the left, unless the columns of ``values`` come first.
    """
    if values[0] < candidates[0]:
        return min((each for each in candidates if each > column), default=candidates[-1])
    return max((each for each in candidates if each < column), default=candidates[0])


def _without_decimal_mark(number: float) -> str:
    """Return 0.5 as "5e-1", which suits a table with decimal points or with decimal commas."""
    sign, digits, exponent = Decimal(repr(number)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
