"""Walking across infeasible ground, on f plus a weight times each constraint's violation."""
