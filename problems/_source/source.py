"""The `Source` that the reader of each kind of problem is given. Its public methods are the API for plug-ins.

A *kind* is a sort of problem under the name that --kind takes, such as tsp. Its *reader* builds the problem.
"""

from collections.abc import Mapping
from typing import Any

from meanopt.problems._formats.numbers import Numbers
from meanopt.problems._source.findings import Findings
from meanopt.problems._source.input import Input
from meanopt.problems._source.options import Options


class Source:
    """An input for the reader of a kind. The reader returns a `Problem` or `Lanes`, or raises `InputError`.

    Attributes:
        name: The file's name, for messages.
    """

    def __init__(self, path: Any, options: Mapping[str, Any] | None = None) -> None:
        self._options = Options(options or {})
        self._findings = Findings()
        self._input = Input(path, self._options, self._findings)
        self.name = self._input.name

    @property
    def text(self) -> str:
        """The file unzipped and decoded, with `\\n` for line ends. Empty for a workbook, a frame or a matrix."""
        return self._input.text

    def numbers(self) -> Numbers:
        """The text as a stream of numbers."""
        return Numbers(self.text)

    def pick(self, count: int) -> int:
        """Which of the file's `count` instances the user asked for, counted from 0."""
        return self._options.pick_instance(count)

    def note(self, text: str) -> None:
        """Tell the user what the file was taken to be. The command prints it on standard error."""
        self._findings.note(text)

    def option(self, name: str) -> Any:
        """One of `read`'s options, such as `"objective"`, or `None`. Any that no reader asks for is an error."""
        return self._options.get(name)


class InternalSource(Source):
    """A `Source` whose parts are open to the bundled readers and the command. Plug-ins cannot rely on them.

    Attributes:
        input: The file or frame, in each form in which a reader may want it.
        options: What the user asked for.
        findings: What the readers have found out so far.
    """

    def __init__(self, path: Any, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(path, options)
        self.input = self._input
        self.options = self._options
        self.findings = self._findings
