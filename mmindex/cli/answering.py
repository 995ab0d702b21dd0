"""What the commands share that answer with a table, a page and a summary."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import mmindex
from mmindex.cli import options
from mmindex.cli.terminal import extra_results, results, say, table_format


class Outputs(NamedTuple):
    output: str | None
    report: str | None
    format: str | None
    exact_text: bool = False

    def answer(self, job: Callable[[], Any], *inputs: str) -> None:
        """The files are opened first, so that a wrong name does not waste the job."""
        with (
            results(self.output, *inputs) as out,
            extra_results(self.report, [self.output], *inputs) as page,
        ):
            format = table_format(self.format, self.output, out)
            found = job()
            found.write(out, format, exact_text=self.exact_text)
            if page:
                mmindex.write_report(found, page)
        for line in found.summary():
            say(line)


def paths_in(settings: dict[str, Any], *names: str) -> list[str]:
    """The files that these flags name, if they were typed. A repeated flag has several."""
    given = (settings[name] for name in names if name in settings)
    return [path for one in given for path in ([one] if isinstance(one, str) else one)]


def note_whole_fdr(settings: dict[str, Any]) -> None:
    if settings.get("fdr") == 1:
        say("mmindex: note: --fdr 1 keeps every answer; 1% is 0.01")


def outputs(command: Callable[..., Any]) -> Callable[..., Any]:
    """The flags of a table and a page. The command gets them as one argument, `outputs`."""

    @functools.wraps(command)
    def gathered(**values: Any) -> Any:
        own = {name: values.pop(name) for name in Outputs._fields if name in values}
        return command(outputs=Outputs(**own), **values)

    return options.table()(options.report(gathered))
