"""The records of a JSON list, a few at a time: parsed whole, it takes 20 times its size."""

import json
import re
from collections.abc import Iterator
from typing import IO, Any

from marketsim._base.text import MAX_LINE_LENGTH
from marketsim._readers.notes import Notes

_SPACE = re.compile(r"[\s\ufeff]*")
_RECORDS = 'it must hold records, such as {"time": 0, "rating": 1500}.'


class JsonList:
    """A list of records, alone or as the only such list in an object."""

    def __init__(self, stream: IO[str], notes: Notes) -> None:
        self._stream, self._notes = stream, notes
        self._text, self._at, self._passed = "", 0, 0
        self._decode = json.JSONDecoder().raw_decode

    @property
    def position(self) -> int:
        """How many characters have been parsed."""
        return self._passed + self._at

    def __iter__(self) -> Iterator[dict[str, Any]]:
        yield from self._records() if self._take("[{") == "[" else self._wrapped()
        if self._peek():
            raise self._not_json("more follows its end")

    def _wrapped(self) -> Iterator[dict[str, Any]]:
        lists, record = 0, {}
        for _ in self._items("}"):
            key = str(self._value())
            self._take(":")
            if self._peek() == "[" and re.match(r"\[\s*[{\]]", self._text[self._at :][:1000]):
                self._take("[")
                for at, found in enumerate(self._records()):
                    lists += at == 0
                    if lists > 1:
                        raise self._notes.error(
                            f"'{key}' is a second list of records. Save one alone."
                        )
                    yield found
            elif (value := self._value()) is not None and self.position < MAX_LINE_LENGTH:
                record[key] = value
        if not lists:
            yield record

    def _records(self) -> Iterator[dict[str, Any]]:
        for _ in self._items("]"):
            if self._peek() != "{":
                raise self._notes.error(_RECORDS)
            yield self._value()

    def _items(self, closing: str) -> Iterator[None]:
        """Stops before each item of a list or an object, for the caller to take it."""
        if self._peek() == closing:
            self._at += 1
            return
        yield
        while self._take("," + closing) == ",":
            yield

    def _peek(self) -> str:
        """The next character that is not a space, with room for a whole value after it."""
        while True:
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if len(self._text) - self._at >= MAX_LINE_LENGTH or not (
                more := self._stream.read(MAX_LINE_LENGTH)
            ):
                return self._text[self._at : self._at + 1]
            self._text, self._at, self._passed = self._text[self._at :] + more, 0, self.position

    def _take(self, marks: str) -> str:
        mark = self._peek()
        if not mark or mark not in marks:
            raise self._not_json(f"{' or '.join(marks)} is missing")
        self._at += 1
        return mark

    def _value(self) -> Any:
        self._peek()
        try:
            value, self._at = self._decode(self._text, self._at)
        except (ValueError, RecursionError):
            cause = f"a value is damaged, or is above the limit of {MAX_LINE_LENGTH:,} characters"
            raise self._not_json(cause) from None
        return value

    def _not_json(self, cause: str) -> Exception:
        return self._notes.error(
            f"it is neither JSON nor JSON Lines ({cause}, at character {self.position + 1:,})."
        )
