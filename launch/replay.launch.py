"""The nodes on a bag's time, with the bag played into them. Takes robot's arguments too."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration

from launch import LaunchDescription
from nnrep.system import bringup


def generate_launch_description() -> LaunchDescription:
    robot = PythonLaunchDescriptionSource(str(Path(__file__).with_name("robot.launch.py")))
    replay = [bringup.nnrep_command(), "replay", LaunchConfiguration("bag"), "--clock"]
    replay += [[f"--{name}=", LaunchConfiguration(name)] for name in ("speed", "namespace")]
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A bag with the femur's and shin's IMU."),
            DeclareLaunchArgument("speed", default_value="1", description="A factor, or max."),
            DeclareLaunchArgument(
                "state",
                default_value="nnrep_replay",
                description="A folder for versions, buffer and reports, apart from the robot's.",
            ),
            IncludeLaunchDescription(robot, launch_arguments={"use_sim_time": "true"}.items()),
            ExecuteProcess(cmd=replay, name="replay", output="screen"),
        ]
    )
