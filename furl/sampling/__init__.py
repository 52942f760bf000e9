"""The paper's algorithms, and the state that they keep."""
