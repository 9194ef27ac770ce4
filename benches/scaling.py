"""Large programs, each beside one of a quarter of its size. Linear cost gives 4."""

from collections.abc import Callable, Iterator
from functools import partial

from harness import Bench, ms, output_of, print_table, ratio, with_peak


def statements(count: int) -> tuple[str, int]:
    return "var n = 0;\n" + "n += 2;\n" * count + "n", 2 * count


def writes(count: int) -> tuple[str, int]:
    rows = "".join(f"add(r, {{id: {n}, name: 'n{n}'}});\n" for n in range(count))
    return f"relation r(id: int) -> {{name: string}}; begin;\n{rows}commit; count(r)", count


def tuples(count: int) -> tuple[str, int]:
    rows = "".join(f"{{id: {n}, name: 'n{n}'}},\n" for n in range(count))
    return f"count([{rows}])", count


def steps(count: int) -> tuple[str, int]:
    pair = "|> extend(n: (.n + .n) % 1000) |> filter(.n >= 0)\n"
    return f"0..20000 |> select(n: it)\n{pair * (count // 2)}|> count", 20000


def attributes(count: int) -> tuple[str, int]:
    declared = "".join(f"a{n}: int where it >= 0 = {n},\n" for n in range(count))
    rows = "add(r, 0..5000 |> select(id: it))"
    return f"relation r(id: int) -> {{{declared}}}; {rows}; sum(r, .a7)", 35000


PROGRAMS: list[tuple[str, int, Callable[[int], tuple[str, int]]]] = [
    ("statements", 100_000, statements),
    ("inserts in one transaction", 100_000, writes),
    ("tuples in a list literal", 100_000, tuples),
    ("steps in a pipeline", 500, steps),
    ("attributes in a relation", 1000, attributes),
]


def measure_scaling(bench: Bench) -> None:
    def rows() -> Iterator[list[str]]:
        for name, size, program in PROGRAMS:
            commands, peaks = [], []
            for count in (size, size // 4):
                (text, wanted), file = program(count), bench.fresh(f"scaling-{count}.fql")
                file.write_text(text)
                commands.append(bench.command("run", file))
                output, peak = with_peak(commands[-1])
                if output != f"{wanted}\n":
                    raise SystemExit(f"{count} {name}: got {output:.200}, not {wanted}")
                peaks.append(peak)
            whole, quarter = bench.medians(*(partial(output_of, it) for it in commands))
            memory = [f"{peaks[0]:,.0f} MB", ratio(*peaks)]
            yield [f"{size:,} {name}", ms(whole), ratio(whole, quarter), *memory]

    header = ["program", "time", "beside a quarter", "memory", "beside a quarter"]
    print_table("Large programs", header, rows())
