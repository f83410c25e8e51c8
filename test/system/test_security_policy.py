"""The SROS2 policy, against what the running nodes really do."""

from xml.etree import ElementTree

from rclpy.action import get_action_server_names_and_types_by_node

from nnrep_ros import names
from support.processes import NNREP, running
from support.rig import MONITOR, POLICY, REPAIR, WATCHDOG
from support.shared import ROOT
from support.waiting import eventually

PROFILES = ElementTree.parse(ROOT / "launch" / "security" / "policy.xml").findall(".//profile")


def allowed(node, right):
    (profile,) = (profile for profile in PROFILES if profile.get("node") == node)
    found = (entry.text for group in profile if group.get(right) == "ALLOW" for entry in group)
    return {"/" + name.replace("~", node).lstrip("/") for name in found}


def who_may(right, name):
    nodes = (profile.get("node") for profile in PROFILES)
    return [node for node in nodes if f"/{name}" in allowed(node, right)]


def test_who_may_command_swap_and_change_limits():
    assert who_may("publish", names.COMMANDS) == [POLICY, WATCHDOG]
    assert who_may("request", names.SWAP) == [REPAIR]
    for service in (names.SET_LIMITS, names.APPROVE, names.ROLLBACK):
        assert who_may("request", service) == ["nnrep_operator", names.CONSOLE]


def test_the_policy_allows_all_that_the_nodes_use(start, tmp_path):
    policy = {"ankle_joint": "ankle", "use_sim_time": True}
    rig = start(policy=policy, watchdog={}, monitor={}, repair={"auto_repair_after": 9})
    graph = rig.operator.node
    queries = {
        "publish": graph.get_publisher_names_and_types_by_node,
        "subscribe": graph.get_subscriber_names_and_types_by_node,
        "reply": graph.get_service_names_and_types_by_node,
        "request": graph.get_client_names_and_types_by_node,
        "execute": lambda *node: get_action_server_names_and_types_by_node(graph, *node),
    }
    nodes = (POLICY, f"{POLICY}_versions", WATCHDOG, MONITOR, REPAIR, names.CONSOLE)
    with running([*NNREP, "console", "--port", 0], tmp_path / "log", until="http://"):
        eventually(lambda: set(nodes) <= set(graph.get_node_names()))
        for node in nodes:
            eventually(lambda node=node: queries["reply"](node, "/"))
            for right, query in queries.items():
                used = {name for name, _ in query(node, "/") if "/_action/" not in name}
                assert used <= allowed(node, right), (node, right)
