"""From measurements to exponents, their intervals and their doubts."""
