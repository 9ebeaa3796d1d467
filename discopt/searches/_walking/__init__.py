"""What lets a search's loop be written once, to run interpreted or as machine code.

A loop is a `changing` object with a `run` method. It moves a `Walker` by way of a `Scorer`, or of
the `Moves` that one scores. Each has two forms, and `runner.LoopRunner` picks among them.
"""
