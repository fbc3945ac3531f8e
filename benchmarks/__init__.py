"""Speed, memory and coverage beside the alternatives, and the paper's figures."""
