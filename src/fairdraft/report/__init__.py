"""What a finished draft gave each agent, whether that is fair, and why each pick was made."""

from fairdraft.report.contents import Award, Share
from fairdraft.report.explanation import Answer, Explanation, explain, explain_all
from fairdraft.report.summary import Report, report
from fairdraft.report.verdict import Check, Fairness

__all__ = [
    "Answer",
    "Award",
    "Check",
    "Explanation",
    "Fairness",
    "Report",
    "Share",
    "explain",
    "explain_all",
    "report",
]
