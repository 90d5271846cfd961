"""Statistics: functions of a stack of series and the lag of each, which give one value each."""
