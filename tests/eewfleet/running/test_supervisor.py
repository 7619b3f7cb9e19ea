"""When a part is started again."""

from eewfleet.services.service import Service


class Fake(Service):
    def __init__(self, error=None):
        super().__init__("fake", longest_delay_s=2)
        self.error = error
        self.lives = False
        self.starts = []

    def _is_running(self):
        return self.lives

    def _start(self):
        self.starts.append(self.now)
        if self.error:
            raise self.error

    def _how_it_ended(self):
        return "badly"

    def tend_during(self, start, end):
        for quarter in range(start * 4, end * 4):
            self.now = quarter / 4
            self.tend(self.now)


def test_a_part_that_keeps_dying_is_started_ever_more_slowly_up_to_a_limit():
    part = Fake()
    part.tend_during(0, 8)
    assert part.starts == [0, 0.25, 0.75, 1.5, 2.75, 5, 7.25]


def test_a_part_that_ran_steadily_is_started_again_at_once():
    part = Fake()
    part.tend_during(0, 3)
    part.lives = True
    part.tend_during(3, 60)
    part.lives = False
    part.tend_during(60, 61)
    assert 60 in part.starts


def test_a_part_that_cannot_start_is_reported_and_tried_again(caplog):
    part = Fake(OSError("No space left on device"))
    part.tend_during(0, 4)
    assert part.starts == [0, 0.25, 0.5, 1, 2]
    assert "fake cannot start: No space left on device" in caplog.text
