"""Node, topic and service names. All are relative, so a namespace separates two legs."""

POLICY_NODE, MONITOR, REPAIR_SERVER = "nnrep_policy", "nnrep_monitor", "nnrep_repair"
WATCHDOG, CONSOLE = "nnrep_watchdog", "nnrep_console"

JOINT_STATES = "joint_states"
COMMANDS = "ankle_controller/commands"
STEPS = "nnrep/steps"
VIOLATIONS = "nnrep/violations"
POLICY = "nnrep/policy"

GET_POLICY = "nnrep/get_policy"
SWAP = "nnrep/swap"
ROLLBACK = "nnrep/rollback"
SET_LIMITS = "nnrep/set_limits"
HISTORY = "nnrep/history"
READ_BUFFER = "nnrep/read_buffer"
APPROVE = "nnrep/approve"
REPAIR = "nnrep/repair"
GET_REPORT = "nnrep/get_report"


def imu(limb: str) -> str:
    return f"imu/{limb}"


def status(node: str) -> str:
    return f"{node}/status"
