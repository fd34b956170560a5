"""The report as HTML, from the Jinja templates in ``templates``.

The templates write all the markup, and escape every value that they are given. This
module only hands them the content, and the functions that they call.
"""

from functools import cache
from typing import TYPE_CHECKING

from .._input.names import printable
from .._palette import color_of
from .._survey.content import MOST_STRATA, Content
from .._words.values import effect_text, percentages
from . import pictures
from .headlines import strata_headlines, where_headlines

if TYPE_CHECKING:
    from jinja2 import Environment


def page(content: Content) -> str:
    """Return the report as a whole HTML document, which needs no other file."""
    return _render("page.html.jinja", content)


def fragment(content: Content) -> str:
    """Return the report as one ``div``, for a notebook.

    Its styles touch nothing outside it.
    """
    return _render("report.html.jinja", content)


def _render(template_name: str, content: Content) -> str:
    """Return a template filled with the content, as text that UTF-8 can encode."""
    template = _environment().get_template(template_name)
    html = template.render(
        content=content,
        where_headlines=where_headlines(content),
        strata_headlines=strata_headlines(content),
        most_strata=MOST_STRATA,
    )
    return printable(html)


@cache
def _environment() -> "Environment":
    """Return the Jinja environment, which keeps the templates once they are compiled.

    It escapes every value, and raises an error for a name or a key that is missing.
    """
    # Imported here, so that a program that makes no page does not wait for it.
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    # Jinja's own "format" filter knows only the % style, which has no "," and no "%".
    environment.filters["formatted"] = format
    # For a picture's coordinates and lengths. More decimals would only add bytes.
    environment.filters["px"] = "{:.1f}".format
    environment.globals.update(
        color_of=color_of,
        effect_text=effect_text,
        percentages=percentages,
        pictures=pictures,
    )
    return environment
