"""Options that several commands share."""

import click

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Write one JSON document. Errors in it are fractions."
)
