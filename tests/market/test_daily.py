from contextlib import closing

from hubloop.times import DAY, HOUR
from hubloop_market.feedback import feedback
from hubloop_market.ledger import Ledger
from hubloop_market.statements import statements
from tests.market.records import JANUARY, grid, record


def test_days_that_are_kept_follow_every_change_and_are_not_read_again(tmp_path, monkeypatch):
    def opened():
        return closing(Ledger(tmp_path / "l.sqlite", "Europe/Berlin", "EUR"))

    def cycle(at, kw):
        return record(
            {"a": kw, "b": -1}, [grid(peak_price=9)], cycle=at, plans={"a": 1, "b": 0}, alone={"a": 4, "b": -1}
        )

    def answers(ledger):
        periods = [(0, 0), (JANUARY + 7 * HOUR, JANUARY + 2 * DAY)]
        return [ask(ledger, *period) for period in periods for ask in (statements, feedback)]

    with opened() as ledger, opened() as other:
        for at in range(JANUARY, JANUARY + 3 * DAY, 6 * HOUR):
            ledger.save(cycle(at, 2))
        # A late reading, one that comes through another process, and a new day.
        for writer, at in ((ledger, JANUARY), (other, JANUARY + DAY), (ledger, JANUARY + 4 * DAY)):
            before = answers(ledger)
            writer.save(cycle(at, 5))
            with opened() as fresh:
                assert before != answers(ledger) == answers(fresh)
        answers(ledger)
        monkeypatch.setattr(ledger, "records", None)
        assert feedback(ledger, 0, 0).cycles == 13
        assert len(statements(ledger, 0, 0).statements) == 2
