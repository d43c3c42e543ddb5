"""Picks a lowering for each rule. A plan is plain data, and depends on the program alone."""

from llpdsl.plan.planner import Plan, plan_for

__all__ = ["Plan", "plan_for"]
