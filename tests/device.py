"""A reported channel's table as a device has it: compiled, and fed raw measurements."""

import subprocess

PROGRAM = r"""
#include <stdio.h>
#include "table.h"
int main(void) {
    double measured;
    while (scanf("%lf", &measured) == 1) {
        clarq_schedule s = clarq_lookup_report(measured);
        for (size_t k = 0; k < s.attempts; k++) printf("%lu ", (unsigned long)s.uplink[k]);
        printf("\n");
    }
    return 0;
}
"""
FLAGS = "-std=c99 -O2 -Wall -Wextra -Werror -pedantic -fsanitize=undefined -fno-sanitize-recover"


def on_device(table, measured, folder):
    """The slots that the compiled header gives each measurement. Python's must be the same."""
    table.save(folder / "table.h")
    (folder / "main.c").write_text(PROGRAM)
    subprocess.run(["gcc", *FLAGS.split(), "main.c", "-o", "main"], cwd=folder, check=True)
    typed = "".join(f"{float(each)!r}\n" for each in measured)
    printed = subprocess.check_output(folder / "main", input=typed, text=True)
    slots = [tuple(map(int, line.split())) for line in printed.splitlines()]
    assert slots == [getattr(table.lookup(each), "uplink", ()) for each in measured]
    return slots
