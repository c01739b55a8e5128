"""The linear program, in a process that has other uses for HiGHS."""

import highspy
import numpy as np
import pytest

from stopray.solvers.highs import LinearProgram, Outcome


def test_it_solves_after_the_caller_has_used_several_threads():
    highspy.Highs.resetGlobalScheduler(True)
    theirs = highspy.Highs()
    theirs.silent()
    theirs.setOptionValue("threads", 2)
    theirs.addVar(0, 1)
    theirs.run()

    program = LinearProgram(np.array([-np.inf]), np.array([4.0]))
    program.add_columns(np.array([[1.0], [2.0]]), np.array([3.0, 5.0]))
    assert program.solve(60) is Outcome.OPTIMAL
    assert [part.tolist() for part in program.solution()] == [[4, 0], [3]]
    assert program.probe(np.array([[0.0, 1.0]]), 1, 60) == pytest.approx(11)
    assert program.probe(np.array([[0.0, 1.0]]), 3, 60) == -np.inf
