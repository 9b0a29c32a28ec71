"""JUnit XML, which CI servers show as a list of tests."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from mesbench.files.text import printable

_TAGS = {"failed": "failure", "error": "error", "skipped": "skipped"}


class JunitCase(NamedTuple):
    family: str
    name: str
    outcome: str  # passed, failed, error or skipped
    message: str = ""
    details: str = ""
    seconds: float = 0.0


def junit_text(title: str, cases: Sequence[JunitCase], properties: Mapping[str, str]) -> str:
    outcomes = [case.outcome for case in cases]
    totals = {
        "tests": len(cases),
        "failures": outcomes.count("failed"),
        "errors": outcomes.count("error"),
        "skipped": outcomes.count("skipped"),
    }
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {key: str(value) for key, value in totals.items()}, name=title)
    if properties:
        listed = ElementTree.SubElement(suite, "properties")
        for name, value in properties.items():
            ElementTree.SubElement(listed, "property", name=name, value=value)
    for case in cases:
        element = ElementTree.SubElement(
            suite, "testcase", classname=f"mesbench.{case.family}", name=case.name, time=f"{case.seconds:.3f}"
        )
        if case.outcome != "passed":
            ElementTree.SubElement(element, _TAGS[case.outcome], message=case.message).text = case.details
    return printable(ElementTree.tostring(root, encoding="unicode", xml_declaration=True)) + "\n"
