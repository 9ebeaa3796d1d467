"""What lets a search's loop be written once, to run interpreted or as machine code.

A loop is a `changing` object with a `run` method. It moves a `Walker` by way of a `Moves`, of which
there are two forms. `runner.LoopRunner` picks the form, and compiles the loop if it can be.
"""
