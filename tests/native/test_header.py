# SPDX-License-Identifier: GPL-2.0
"""<linux/modbus.h> must suit old C, C++ and 32-bit programs, and libmodbus's users."""

import itertools
import subprocess
import unittest

from lib.paths import SOURCE

INCLUDE = SOURCE / "include"
OURS = "#include <linux/modbus.h>\n"
THEIRS = "#include <modbus.h>\n"

# Macros are compiled only where they are used.
USE = """
typedef char value_size[sizeof(struct modbus_value) == 568 ? 1 : -1];
typedef char event_size[sizeof(struct modbus_event) == 600 ? 1 : -1];

unsigned long command(const struct modbus_value *value)
{
    return value->real.value > 0 && value->forms & MODBUS_FORM_REAL ?
        MODBUS_IOC_SET : MODBUS_IOC_GET;
}
"""


def libmodbus_folder():
    return subprocess.check_output(["pkg-config", "--variable=includedir", "libmodbus"],
                                   text=True).strip() + "/modbus"


def run_compiler(command, source):
    return subprocess.run([*command, "-I", INCLUDE, "-isystem", libmodbus_folder(), "-"],
                          input=source, capture_output=True, text=True)


class Header(unittest.TestCase):
    def assertCompiles(self, *command):
        for width, includes in itertools.product(["-m32", "-m64"],
                                                 [OURS, OURS + THEIRS, THEIRS + OURS]):
            with self.subTest(width=width, includes=includes):
                result = run_compiler([*command, width, "-fsyntax-only", "-pedantic-errors",
                                       "-Wall", "-Wextra", "-Wpadded", "-Werror"], includes + USE)
                self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_c89(self):
        self.assertCompiles("gcc", "-x", "c", "-std=c89")

    def test_cxx98(self):
        self.assertCompiles("g++", "-x", "c++", "-std=c++98")

    def test_cxx20(self):
        self.assertCompiles("g++", "-x", "c++", "-std=c++20")

    def test_no_macro_is_also_libmodbus(self):
        """The compiler is silent about a macro that a system header defines anew."""
        def macros(source):
            lines = run_compiler(["gcc", "-x", "c", "-E", "-dM"], source).stdout.splitlines()
            return {line.split()[1].partition("(")[0] for line in lines if " MODBUS_" in line}

        ours, theirs = macros(OURS), macros(THEIRS)
        self.assertIn("MODBUS_IOC_GET", ours)
        self.assertIn("MODBUS_MAX_READ_BITS", theirs)
        self.assertEqual(ours & theirs, set())
