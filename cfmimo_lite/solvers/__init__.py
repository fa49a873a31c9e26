"""Power control: the paper's alternation, and solvers that run to convergence."""
