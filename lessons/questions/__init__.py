"""The kinds of question. Each reads its own block, marks an answer and solves itself."""
