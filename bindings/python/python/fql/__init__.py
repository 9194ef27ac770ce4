"""FQL as Python functions: tuples, relations and databases are all mappings, and one set of
operators reads and writes them. `connect` opens a database.

`filter`, `map`, `sum`, `min`, `max`, `any` and `all` are Python's own on anything but FQL's values,
so `from fql import *` takes nothing away.
"""

from . import scalar
from ._connection import Connection, Transaction, begin, commit, connect, rollback, transaction
from ._errors import CheckError, Error, UnknownNameError
from ._lambdas import returns
from ._operations import ImportedRelation as ImportedRelation
from ._operations import ImportReport as ImportReport
from ._operations import MigrationReport as MigrationReport
from ._operations import MigrationStep as MigrationStep
from ._operations import Verified as Verified
from ._operations import backup as backup
from ._operations import dump as dump
from ._operations import export as export
from ._operations import import_files as import_files
from ._operations import migrate as migrate
from ._operations import verify as verify
from ._operators.aggregates import (
    AllOf,
    AnyOf,
    Avg,
    Count,
    CountDistinct,
    DenseRank,
    First,
    JoinStrings,
    Lag,
    Last,
    Lead,
    Max,
    Median,
    Min,
    Moving,
    Ntile,
    Rank,
    RowNumber,
    Running,
    Stddev,
    Sum,
    Values,
    all,
    any,
    avg,
    count,
    count_distinct,
    first,
    join_strings,
    last,
    max,
    median,
    min,
    stddev,
    sum,
)
from ._operators.combining import (
    concat,
    copy,
    deep_copy,
    difference,
    intersect,
    join,
    merge,
    minus,
    reduce_DB,
    subdatabase,
    union,
)
from ._operators.filtering import filter
from ._operators.grouping import aggregate, cube, group, group_and_aggregate, rollup, window
from ._operators.shaping import (
    closure,
    desc,
    distinct,
    extend,
    flatten,
    key_by,
    keys,
    map,
    omit,
    rename,
    select,
    skip,
    sort,
    table,
    tabulate,
    take,
    values,
)
from ._operators.writing import add, delete, update, upsert
from ._results import Database, List, Relation, Row
from ._warnings import FQLWarning

# The paper's names.
RelationF = RF = Relation
DBF = Database

# `dump`, `export` and their like are left out, so that `import *` hides nobody's own.
# fmt: off
__all__ = [
    "AllOf", "AnyOf", "Avg", "CheckError", "Connection", "Count", "CountDistinct", "DBF",
    "Database", "DenseRank", "Error", "FQLWarning", "First", "JoinStrings", "Lag", "Last", "Lead",
    "List", "Max", "Median", "Min", "Moving", "Ntile", "RF", "Rank", "Relation", "RelationF", "Row",
    "RowNumber", "Running", "Stddev", "Sum", "Transaction", "UnknownNameError", "Values", "add",
    "aggregate", "all", "any", "avg", "begin", "closure", "commit", "concat", "connect", "copy",
    "count", "count_distinct", "cube", "deep_copy", "delete", "desc", "difference", "distinct",
    "extend", "filter", "first", "flatten", "group", "group_and_aggregate", "intersect", "join",
    "join_strings", "key_by", "keys", "last", "map", "max", "median", "merge", "min", "minus",
    "omit", "reduce_DB", "rename", "returns", "rollback", "rollup", "scalar", "select", "skip",
    "sort", "stddev", "subdatabase", "sum", "table", "tabulate", "take", "transaction", "union",
    "update", "upsert", "values", "window",
]
# fmt: on
