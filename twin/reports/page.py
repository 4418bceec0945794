"""Self-contained HTML pages."""

import re
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from twin.reports.numbers import NO_VALUE, NO_VALUE_NOTE
from twin.version import __version__

_IMAGE = re.compile(r'<img src="(data:[^" ]+) (data:[^" ]+)"([^>]*)>')
_PICTURE = r'<picture><source media="(max-width: 640px)" srcset="\2"><img src="\1"\3></picture>'


def render(package: str, template: str, **values: Any) -> str:
    """Fill a template of `package`, which extends `page.html`. Values are escaped.

    A template writes plain tables, and images whose `src` is from `image_source`. Both are fitted to the screen here.
    """
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("twin.reports")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"version": __version__, "no_value": NO_VALUE, "no_value_note": NO_VALUE_NOTE}
    page = _IMAGE.sub(_PICTURE, environment.get_template(template).render(**values))
    return page.replace("<table", '<div class="scroll"><table').replace("</table>", "</table></div>")
