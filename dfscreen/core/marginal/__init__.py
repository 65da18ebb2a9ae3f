"""Which genes go with the response, each by itself, and which of those move together.

`associations` is the test, and draws on `moderation`, `correlations` and `saddlepoint`. `modules` groups what it finds.
"""
