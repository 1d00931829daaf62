"""The operator's part in a loop: the timetable, the outlooks and the day-ahead plans."""
