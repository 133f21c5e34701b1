"""The one place that chooses among the proposed readings of a table, or refuses."""

from srgm_ml.core.errors import DataError
from srgm_ml.reading.cells.numerals import digits_of
from srgm_ml.reading.cells.text import text_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.proposals import counts, failures, tickets
from srgm_ml.reading.proposals.proposal import Proposal, Roles
from srgm_ml.reading.tables.table import Table

_FOR_TICKETS = ("types", "drop", "release", "release_column")
_FOR_COUNTS = ("effort_column", "covariates")


def propose(table: Table, options: ReadOptions) -> Proposal:
    """The reading with the best evidence. It has a problem if another's is as good."""
    table = table.cast(_known_form(table, options) | _asked(table, options))
    time = table.one(options.time_column) if options.time_column not in (None, 0, "0") else None
    made = [kind.propose(table, time, options) for kind in (tickets, failures, counts)]
    best, *others = sorted(filter(None, made), key=lambda proposal: -proposal.evidence)
    rival = next((each for each in others if each.evidence == best.evidence), None)
    if rival and {best.kind, rival.kind} == {"tickets", "counts"} and not rival.problem:
        question = (
            f"From row {table.rows[0]}, is each row one fault, or as many as "
            f"{rival.table.first('count', 'cumulative')} says? "
            "Say which with --kind tickets or --kind counts."
        )
        return Proposal(best.kind, best.evidence, table, question)
    return best


def choose(table: Table, options: ReadOptions) -> Proposal:
    """The reading to go on with."""
    if options.count_column is not None:
        counts = table.one(options.count_column)
        if sum(counts in table.named(name) for name in options.columns if str(name) != "0") > 1:
            raise DataError(f"{counts} is given as the counts, and for another job. Choose one.")
    best = propose(table, options)
    if best.problem:
        raise DataError(best.problem)
    for kind, names in (("tickets", _FOR_TICKETS), ("counts", _FOR_COUNTS)):
        given = [name for name in names if getattr(options, name) not in (None, ())]
        if given and best.kind != kind:
            flag = given[0].replace("_", "-").replace("covariates", "covariate")
            what = "a list of tickets" if kind == "tickets" else "a table of counts per period"
            raise DataError(f"--{flag} is for {what}, which this is not. Leave it out.")
    return best


def _asked(table: Table, options: ReadOptions) -> Roles:
    """A column that an option gives a job is not a candidate for any other."""
    roles: Roles = {table.one(c): ("covariate", "--covariate") for c in options.each("covariates")}
    if options.effort_column is not None:
        roles[table.one(options.effort_column)] = ("effort", "--effort-column")
    if options.fixed_column is not None:
        roles |= dict.fromkeys(table.having("fixed", "resolved", "open"), ("changed", "")) | roles
        if str(options.fixed_column) != "0":
            column = table.one(options.fixed_column)
            roles[column] = ("fixed" if column.numeric else "resolved", "--fixed-column")
    return roles


def _known_form(table: Table, options: ReadOptions) -> Roles:
    """The roles in the files of other tools, of which some have no headers."""
    columns = [column for column in table.columns if column.shape != "empty"]
    if table.headers[-3:] == ("time", "fault", "type"):
        return {table.columns[-1]: ("indicator", "Rsrat's form")}
    if table.headers[:2] == ("T", "FC") and options.covariates is None:
        taken = [c for name in options.columns if str(name) != "0" for c in table.named(name)]
        taken += table.having("cumulative", "total", "fixed", "open", "number", "id")
        rest = [c for c in columns[2:] if c.numeric and c.header not in ("IT", "IF", "FT", "")]
        return {c: ("covariate", "C-SFRAT's form") for c in rest if c not in taken}
    if any(table.headers) or options.kind or options.count_column is not None or not columns:
        return {}
    values = [set(map(digits_of, set(column.cells))) for column in columns]
    numbers, numbered = all(c.numeric for c in columns), columns[0].shape == "numbering"
    quiet_end = [text_of(column.cells[-1])[:1] in ("-", "−") for column in columns]
    if numbers and len(columns) == 3 and values[2] <= {"0", "1"} and not numbered:
        roles, why = ["length", "count", "indicator"], "SRATS's form"
    elif numbers and len(columns) == 1 and quiet_end[0]:
        roles, why = ["gap"], "the DACS form"
    elif numbers and len(columns) > 1 and numbered and quiet_end[1]:
        roles, why = ["number", "gap"], "the DACS form"
    elif numbers and len(columns) == 2 and len(values[0]) == 1 and len(table.rows) > 2:
        roles, why = ["length", "count"], "SRATS's form"
    elif len(columns) == 2 and not columns[0].numeric and columns[1].numeric:
        roles, why = ["period", "count"] * (not columns[1].names_rows), "a label beside a number"
    else:
        return {}
    return {column: (role, why) for column, role in zip(columns, roles, strict=False)}
