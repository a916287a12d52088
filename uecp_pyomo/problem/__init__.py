"""The problem itself: instances, schedules and their costs. No solver is involved."""

from uecp_pyomo.problem.costs import Costs, copy_gains, evaluate
from uecp_pyomo.problem.demand import Demand
from uecp_pyomo.problem.generator import generate
from uecp_pyomo.problem.instance import Instance, check_instance
from uecp_pyomo.problem.schedule import Schedule, schedule_for
from uecp_pyomo.problem.units import parse_duration, parse_size
