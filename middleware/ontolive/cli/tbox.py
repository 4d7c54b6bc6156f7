"""`tbox`: changes to a running server. The secret comes from ONTOLIVE_TBOX_SECRET or the config."""

import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import urlencode

import typer

from ontolive.cli.client import Client, Url
from ontolive.cli.options import Report, ReportFormat, configured
from ontolive.cli.output import harmless, print_json, print_table, warn

if TYPE_CHECKING:
    from ontolive.settings import Settings

app = typer.Typer(
    help="Change the ontology of a running server, at --url, ONTOLIVE_URL or the configured address.",
    epilog="Example: ONTOLIVE_TBOX_SECRET=… ontolive tbox add ':Ferry rdfs:subClassOf :Vessel .'",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Axioms = Annotated[
    str | None,
    typer.Argument(
        metavar="[FILE|TURTLE]", help="Else they are read from --file or standard input.", show_default=False
    ),
]
File = Annotated[Path | None, typer.Option("--file", "-f", metavar="FILE", help="A file with the axioms.")]
Message = Annotated[str, typer.Option("--message", "-m", help="A note for the history.", show_default=False)]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would change, and change nothing.")]
Guard = Annotated[bool, typer.Option("--guard", help="Refuse the change if the data would contradict it.")]
IfVersion = Annotated[
    int | None, typer.Option("--if-version", "--if-match", metavar="N", help="Only if the ontology is at this version.")
]


def _client(settings: "Settings", url: str | None) -> Client:
    host = "127.0.0.1" if settings.host in ("0.0.0.0", "::") else settings.host
    own = f"http://{f'[{host}]' if ':' in host else host}:{settings.port}"
    return Client(url or os.environ.get("ONTOLIVE_URL") or own, settings.tbox_secret or settings.query_token)


def _text(given: str | None, file: Path | None) -> str:
    from ontolive.files import decode, read_text

    if given is not None and file is not None:
        raise typer.BadParameter("give the axioms as the argument or with --file, not both")
    if given not in (None, "-") and not os.path.isfile(given or "") and len((given or "").split()) > 2:
        return given or ""
    if (path := file or given) is not None and str(path) != "-":
        return read_text(path)
    if given is None and sys.stdin.isatty():
        raise typer.BadParameter("no axioms: give a file or Turtle, or send them on standard input")
    return decode(sys.stdin.buffer.read(), "standard input")


def _send(
    client: Client, method: str, path: str, body: Mapping[str, Any] | bytes, options: Mapping[str, Any], format: Report
) -> None:
    switches = urlencode({name: options[name] for name in ("dry_run", "guard", "message") if options.get(name)})
    conditions = {} if options["if_version"] is None else {"If-Match": f'"{options["if_version"]}"'}
    receipt = client.json(method, f"{path}?{switches}", body, conditions)
    if format == Report.json:
        print_json(receipt)
        return
    warn(receipt["warnings"])
    counts = receipt["rewritings"]
    start = "Dry run on version" if receipt.get("dry_run") else "Version"
    print(
        f"{start} {receipt['version']}: {receipt['added']} added, {receipt['removed']} removed; "
        f"{counts['maintained']} cached queries maintained, {counts['kept']} kept"
    )
    for entry in receipt.get("queries", ()):
        print("\n  ".join(map(harmless, [" ".join(entry["query"].split())[-200:], *entry["changes"]])))


def _editing(name: str, description: str) -> Callable[..., None]:
    def edit(
        settings: "Settings",
        axioms: Axioms = None,
        file: File = None,
        url: Url = None,
        message: Message = "",
        dry_run: DryRun = False,
        guard: Guard = False,
        if_version: IfVersion = None,
        format: ReportFormat = Report.text,
    ) -> None:
        text, options = (
            _text(axioms, file),
            {"dry_run": dry_run, "guard": guard, "message": message, "if_version": if_version},
        )
        request: tuple[str, str, Any] = (
            ("PUT", "/tbox", b"\xef\xbb\xbf" + text.encode())
            if name == "replace"
            else ("POST", "/tbox/changes", {name: text})
        )
        _send(_client(settings, url), *request, options, format)

    edit.__doc__ = f"{description}\n\nExample: ontolive tbox {name} --dry-run axioms.ttl"
    return app.command(name)(configured()(edit))


_editing("add", "Add axioms.")
_editing("remove", "Remove axioms.")
_editing("replace", "Replace the whole ontology. Its difference from the current one is the change.")


@app.command()
@configured()
def log(
    settings: "Settings",
    url: Url = None,
    limit: Annotated[int, typer.Option(min=1, help="How many versions.")] = 20,
    format: ReportFormat = Report.text,
) -> None:
    """Show the history, the newest version first.

    Example: ontolive tbox log --limit 5
    """
    history = _client(settings, url).json("GET", f"/tbox/changes?limit={limit}")
    if format == Report.json:
        print_json(history)
    else:
        columns = ["version", "time", "kind", "added", "removed", "message"]
        print_table(columns, ([str(entry[column]) for column in columns] for entry in history["changes"]))


@app.command()
@configured()
def rollback(
    settings: "Settings",
    version: Annotated[int, typer.Argument(min=0, help="The version to go back to.")],
    url: Url = None,
    message: Message = "",
    dry_run: DryRun = False,
    guard: Guard = False,
    if_version: IfVersion = None,
    format: ReportFormat = Report.text,
) -> None:
    """Make a new version that equals an earlier one.

    Example: ontolive tbox rollback 3
    """
    options = {"dry_run": dry_run, "guard": guard, "message": message, "if_version": if_version}
    _send(_client(settings, url), "POST", "/tbox/rollback", {"version": version}, options, format)
