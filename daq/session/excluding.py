"""Excludes or restores a point: one of the present session, or of an interrupted one that it carries on from."""

from calc.results.points import Point
from daq.session import actions
from daq.session.point_book import PointBook
from storage.database import Database
from storage.records import Event, Session
from storage.sqlite.recorder import Recorder

Verdict = actions.Exclude | actions.Restore


def apply_verdict(book: PointBook, verdict: Verdict, superseded: set[int]) -> tuple[int, str]:
    """Returns the point's number, and the text of the event that the caller stores it with."""
    number, reason = book.number_of(verdict.point), ""
    if isinstance(verdict, actions.Exclude):
        book.exclude(number)
        reason = verdict.reason
    else:
        book.restore(number, was_superseded=number in superseded)
    point = book[number]
    return number, f"{point.experiment}: point {point.run} is now {point.status}" + (f": {reason}" if reason else "")


class EarlierSessions:
    """The chain behind a session. A verdict on one of their points is stored with that point's own session."""

    def __init__(self, recorder: Recorder, session: Session) -> None:
        self._recorder, self._session = recorder, session
        self._opened: dict[str, _Earlier] = {}

    def holds(self, point_id: str) -> bool:
        wanted = point_id.rpartition("-")[0]
        if wanted not in self._opened and self._session.continues and wanted != self._session.id:
            with Database(self._recorder.path) as database:
                for earlier in [each for each in database.chain(self._session)[:-1] if each.id == wanted]:
                    self._opened[wanted] = _Earlier(self._recorder, database, earlier)
        return wanted in self._opened

    def judge(self, verdict: Verdict) -> tuple[Session, Event]:
        return self._opened[verdict.point.rpartition("-")[0]].judge(verdict)

    def points(self) -> list[Point]:
        """As they are on disk."""
        with Database(self._recorder.path) as database:
            return [point for each in database.chain(self._session)[:-1] for point in database.points(each)]


class _Earlier:
    def __init__(self, recorder: Recorder, database: Database, session: Session) -> None:
        self._session, self._writer = session, recorder.begin(session)
        self._book = PointBook(self._writer, recorder.path, session.points)
        self._superseded = {
            number for each in database.events(session, kinds=["point"]) for number in each.data["points"][1:]
        }

    def judge(self, verdict: Verdict) -> tuple[Session, Event]:
        session = self._session
        number, text = apply_verdict(self._book, verdict, self._superseded)
        kind, data = actions.KIND_OF[type(verdict)], verdict.model_dump() | {"points": [number]}
        event = Event(self._writer.events, session.scans, session.duration, session.last_wall, kind, text, data)
        self._writer.add_event(event, {number: self._book[number]})
        return session, event
