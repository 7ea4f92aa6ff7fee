# SPDX-License-Identifier: GPL-2.0
"""The pages of the manual fit together."""

import re
import unittest

from lib.manual import example
from lib.paths import SOURCE

PAGES = sorted(SOURCE.glob("Documentation/*.md"))


class Pages(unittest.TestCase):
    def test_readme_lists_every_page(self):
        readme = (SOURCE / "README.md").read_text()
        self.assertEqual([page.name for page in PAGES if f"/{page.name}) |" not in readme], [])

    def test_folders_of_the_daemon_use_only_those_listed_above_them(self):
        page = (SOURCE / "Documentation/architecture.md").read_text()
        order = re.findall(r"(?m)^\| `(\w+)` \|", page)
        self.assertCountEqual(order, {path.parent.name for path in SOURCE.glob("daemon/*/*.c")})
        for path in SOURCE.glob("daemon/*/*.[ch]"):
            used = set(re.findall(r'#include "(\w+)/', path.read_text()))
            self.assertLessEqual(used, set(order[:order.index(path.parent.name) + 1]), path)

    def test_readme_repeats_the_tested_way_to_a_first_value(self):
        tested = example("Documentation/modbusctl.md", "sudo modbusctl scan")
        self.assertIn(tested, example("README.md", "modbusctl scan"))

    def test_links_lead_somewhere(self):
        for page in SOURCE / "README.md", *PAGES:
            for name, anchor in re.findall(r"\]\(([^)#:]*)#?([\w-]*)\)", page.read_text()):
                with self.subTest(page=page.name, link=f"{name}#{anchor}"):
                    target = page.parent / name if name else page
                    self.assertTrue(target.exists())
                    if anchor:
                        titles = re.findall(r"(?m)^#+ (.*)", target.read_text())
                        self.assertIn(anchor, [re.sub(r"[^\w -]", "", title.lower())
                                               .replace(" ", "-") for title in titles])
