"""The participants' links, ready to hand out: a table for a mail merge, and QR codes to print."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Mapping

import jinja2

from fairdraft.files.drafts.draft import DraftFile
from fairdraft.model.errors import require
from fairdraft.model.text import spreadsheet_text


def links_csv(draft: DraftFile, links: Mapping[str, str]) -> bytes:
    """A row for each link: `name`, `email` (empty unless the draft has it) and `link`."""
    emails = {name: agent.email for name, agent in draft.about_agents.items()}
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(("name", "email", "link"))
    writer.writerows(
        map(spreadsheet_text, (name, emails.get(name, ""), link)) for name, link in links.items()
    )
    # Excel takes a CSV file without a byte order mark to be in the local code page.
    return table.getvalue().encode("utf-8" if table.getvalue().isascii() else "utf-8-sig")


def links_html(draft: DraftFile, links: Mapping[str, str]) -> bytes:
    """One page that needs no other file, with a slip to cut out for each link."""
    segno = require("segno", "web")
    slips = [
        (name, link, segno.make_qr(link, error="m").svg_data_uri(light="#fff", omitsize=True))
        for name, link in links.items()
    ]
    templates = jinja2.Environment(loader=jinja2.PackageLoader("fairdraft.web"), autoescape=True)
    return templates.get_template("links.html").render(title=draft.title, slips=slips).encode()


HANDOUTS: dict[str, Callable[[DraftFile, Mapping[str, str]], bytes]] = {"csv": links_csv, "html": links_html}
"""By the ending of the file's name."""
