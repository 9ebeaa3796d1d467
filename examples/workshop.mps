* How many chairs and tables to make in 31 hours, and whether to pay for 8 hours of overtime.
NAME          WORKSHOP
OBJSENSE
    MAX
ROWS
 N  profit
 L  hours
 G  sets
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    chairs    profit               9   hours                2
    chairs    sets                 1
    tables    profit              26   hours                5
    tables    sets                -2
    overtime  profit             -30   hours               -8
    MARKER    'MARKER'                 'INTEND'
RHS
    RHS       hours               31
BOUNDS
 UP BND       chairs              20
 UP BND       tables              10
 BV BND       overtime
ENDATA
