"""The messages. Generated from their definitions: do not edit."""

from __future__ import annotations

import dataclasses
import enum

from . import codec


@dataclasses.dataclass(eq=False, kw_only=True)
class WheelCommand(codec.Message):
    'Torque commands to the wheels.'

    torque: codec.Array = codec.field(codec.Floats(8))
    'Motor torque on each wheel, about its axis. The body feels the opposite. (N·m)'

    FINGERPRINT = 'c0ec84bce7dd6685'


@dataclasses.dataclass(eq=False, kw_only=True)
class WheelVoltageCommand(codec.Message):
    'Voltage commands to wheels that have a `motor`, or a `servo` with a `momentum_per_volt`.'

    voltage: codec.Array = codec.field(codec.Floats(8))
    'For each wheel. A positive voltage speeds it up about its axis. (V)'

    FINGERPRINT = '86e21670320b018d'


@dataclasses.dataclass(eq=False, kw_only=True)
class WheelSpeedCommand(codec.Message):
    'Speed commands to wheels that have a `servo`.'

    speed: codec.Array = codec.field(codec.Floats(8))
    'Wanted speed of each wheel, relative to the body. (rad/s)'

    FINGERPRINT = 'b1ae25238e831d08'


@dataclasses.dataclass(eq=False, kw_only=True)
class GimbalCommand(codec.Message):
    'Rate commands to the gimbals of a CMG cluster.'

    rate: codec.Array = codec.field(codec.Floats(8))
    'Wanted rate of each gimbal about its axis, relative to the body. (rad/s)'

    FINGERPRINT = '23e2d68c2c775f25'


@dataclasses.dataclass(eq=False, kw_only=True)
class GimbalTorqueCommand(codec.Message):
    'Motor torque commands to CMGs that have inertia and no rate servo.'

    gimbal: codec.Array = codec.field(codec.Floats(8))
    'On each gimbal, about its axis. (N·m)'
    rotor: codec.Array = codec.field(codec.Floats(8))
    'On each rotor, about its spin axis. (N·m)'

    FINGERPRINT = '543c028498cb7c18'


@dataclasses.dataclass(eq=False, kw_only=True)
class CoilCommand(codec.Message):
    'Dipole commands to the magnetorquers.'

    dipole: codec.Array = codec.field(codec.Floats(8))
    'Of each coil, along its axis. (A·m²)'
    duration: int | None = codec.field(codec.Optional(codec.TIME))
    'The coils switch off this long after the command, so that a magnetometer can read a clean field. If absent they stay on. (ns)'

    FINGERPRINT = '614cf0d575f36b8b'


@dataclasses.dataclass(eq=False, kw_only=True)
class JointTorqueCommand(codec.Message):
    'Motor torque commands to the joints of the appendages that have no stepper.'

    torque: codec.Array = codec.field(codec.Floats(16))
    'On each appendage, about its axis. Its parent feels the opposite. (N·m)'

    FINGERPRINT = 'fd803d6e9bce60c3'


@dataclasses.dataclass(eq=False, kw_only=True)
class JointRateCommand(codec.Message):
    'Rate commands to the joints of the appendages that have a `stepper`.'

    rate: codec.Array = codec.field(codec.Floats(16))
    'Wanted rate of each appendage, relative to its parent. (rad/s)'

    FINGERPRINT = '6e132c3bf2260ae6'


@dataclasses.dataclass(eq=False, kw_only=True)
class ReleaseCommand(codec.Message):
    'Frees appendages that are stowed. That cannot be undone.'

    release: list[bool] = codec.field(codec.List(codec.FLAG, 16))
    'For each appendage, whether to free it.'

    FINGERPRINT = '5dd1a9878a1e8799'


@dataclasses.dataclass(eq=False, kw_only=True)
class TargetCommand(codec.Message):
    'A new attitude to hold, at rest in inertial space, until the next timed target.'

    attitude: codec.Array = codec.field(codec.ROTATION)
    'Wanted attitude. (target to inertial)'

    FINGERPRINT = 'cb6ad48d37563c1b'


class FaultAction(enum.IntEnum):
    'What a fault command does.'

    INJECT = 0
    'The fault starts at its full size, in place of any of its kind on that target.'
    CLEAR = 1
    'Any fault of that kind on that target ends, a scheduled one too.'


class FaultKind(enum.IntEnum):
    'A way in which a device can fail.'

    EFFECTIVENESS = 0
    'An actuator gives only this part of its torque, rate or dipole.'
    BIAS = 1
    "An offset is added to an actuator's output or a sensor's reading."
    FRICTION = 2
    'A wheel has this much more dry friction.'
    SEIZURE = 3
    'A wheel stops, or a gimbal locks.'
    NOISE = 4
    "White noise of this standard deviation is added to each of a sensor's samples."
    FREEZE = 5
    'A sensor repeats its last reading.'
    SILENCE = 6
    'A sensor gives no samples.'


@dataclasses.dataclass(eq=False, kw_only=True)
class FaultCommand(codec.Message):
    'Brings a fault into a simulated device, or ends it.'

    action: FaultAction = codec.field(codec.Choice(FaultAction))
    'What to do.'
    target: str = codec.field(codec.NAME)
    "An actuator, as in wheel.3, gimbal.1 or coil.2, or the name of a sensor model's node."
    kind: FaultKind = codec.field(codec.Choice(FaultKind))
    'What is wrong.'
    value: codec.Array = codec.field(codec.Floats(8))
    "The size, in the SI unit that the kind has on this target: one number, or one for each of a sensor's channels. It is not read in clearing, or if the kind has no size."

    FINGERPRINT = 'fd6f298c9836dbb4'


@dataclasses.dataclass(eq=False, kw_only=True)
class FaultCommandV2(codec.Message):
    'Brings a fault of any kind into a simulated device, or ends it.'

    action: FaultAction = codec.field(codec.Choice(FaultAction))
    'What to do.'
    target: str = codec.field(codec.NAME)
    'The device, such as wheel.3 or gyro.'
    kind: str = codec.field(codec.NAME)
    'What is wrong, such as bias.'
    value: codec.Array = codec.field(codec.Floats(8))
    "The size, in the SI unit that the kind has on this target: one number, or one for each of a sensor's channels. It is not read in clearing, or if the kind has no size."

    FINGERPRINT = '56699f79f741bbdd'


class CommandedGoal(enum.IntEnum):
    'What a goal command points at.'

    PLANNED = 0
    'What the launch file says, in place of all that was commanded.'
    SUN = 1
    'The Sun, seen or not.'
    NADIR = 2
    "The Earth's centre."
    SITE = 3
    'A place on the ground.'


@dataclasses.dataclass(eq=False, kw_only=True)
class GoalCommand(codec.Message):
    'Something for guidance to point a body axis at, until another of its rows takes over.'

    toward: CommandedGoal = codec.field(codec.Choice(CommandedGoal))
    'What to point at.'
    axis: codec.Array = codec.field(codec.VECTOR)
    'The axis that points. Its length does not count. (body)'
    latitude: float = codec.field(codec.FLOAT)
    'Of a site: geodetic, and positive to the north. (rad)'
    longitude: float = codec.field(codec.FLOAT)
    'Of a site: positive to the east. (rad)'
    height: float = codec.field(codec.FLOAT)
    'Of a site: above the ellipsoid. (m)'

    FINGERPRINT = 'c910c62972633f2a'


@dataclasses.dataclass(eq=False, kw_only=True)
class OrbitCommand(codec.Message):
    'An orbit for the onboard propagator to go on from.'

    at: int = codec.field(codec.TIME)
    'When it holds, up to a week before or after the command. (ns)'
    position: codec.Array = codec.field(codec.VECTOR)
    "From the Earth's centre. (m, inertial)"
    velocity: codec.Array = codec.field(codec.VECTOR)
    'Orbital velocity. (m/s, inertial)'

    FINGERPRINT = 'fc2051e36f1b38b4'


class CommandState(enum.IntEnum):
    'What became of a command.'

    HOLDS = 0
    'It is in force.'
    ENDED = 1
    'It was in force, and something else has taken over.'
    REFUSED = 2
    'It was impossible, and changed nothing.'


@dataclasses.dataclass(eq=False, kw_only=True)
class CommandReceipt(codec.Message):
    'What became of the last command that a node took. In a stack with a ground gateway, it is repeated in every period.'

    sent: int = codec.field(codec.TIME)
    'When the command was published. (ns)'
    state: CommandState = codec.field(codec.Choice(CommandState))
    'What became of it.'

    FINGERPRINT = '78ec4c4851c9706d'


@dataclasses.dataclass(eq=False, kw_only=True)
class TorqueRequest(codec.Message):
    'The torque that a controller wants on the body.'

    torque: codec.Array = codec.field(codec.VECTOR)
    'Wanted torque, before any limit. (N·m, body)'

    FINGERPRINT = 'aaf341637ce1789f'


@dataclasses.dataclass(eq=False, kw_only=True)
class AllocatorStatus(codec.Message):
    'How much of the requested torque an allocator could command.'

    unmet_torque: codec.Array = codec.field(codec.VECTOR)
    'The request, less what the commands should give. (N·m, body)'
    saturated: bool = codec.field(codec.FLAG)
    "Whether an actuator's limit cut the request."
    controlled_axes: int = codec.field(codec.COUNT)
    'How many independent axes the actuators can turn: 3, unless some are lost.'
    lost_axes: list[codec.Array] = codec.field(codec.List(codec.VECTOR, 3))
    'Orthonormal directions about which no torque can be given. (body)'

    FINGERPRINT = 'ac28b7955800a648'


@dataclasses.dataclass(eq=False, kw_only=True)
class SlidingModeStatus(codec.Message):
    'The inner state of an adaptive sliding-mode controller.'

    surface: codec.Array = codec.field(codec.VECTOR)
    'The sliding variable s. (rad/s, body)'
    constant_bound: float = codec.field(codec.FLOAT)
    "The adaptive gain ĉ0 that this period's torque used. (rad/s²)"
    rate_bound: float = codec.field(codec.FLOAT)
    "The adaptive gain k̂1 that this period's torque used. (1/s)"

    FINGERPRINT = '850e6afd29a0cc03'


@dataclasses.dataclass(eq=False, kw_only=True)
class DipoleRequest(codec.Message):
    'The magnetic dipole that a controller wants from the coils.'

    dipole: codec.Array = codec.field(codec.VECTOR)
    'Wanted dipole, before any limit. (A·m², body)'
    keep_direction: bool = codec.field(codec.FLAG)
    'Whether a dipole beyond the limits must be scaled as a whole, not clipped coil by coil.'

    FINGERPRINT = '274ca6e198cf087b'


@dataclasses.dataclass(eq=False, kw_only=True)
class MomentumRateRequest(codec.Message):
    'How fast the momentum of a CMG cluster should change.'

    momentum_rate: codec.Array = codec.field(codec.VECTOR)
    'Wanted rate of change of its components. A body at rest feels the opposite. (N·m, body)'

    FINGERPRINT = 'aefa88d0235e3e1e'


@dataclasses.dataclass(eq=False, kw_only=True)
class SteeringStatus(codec.Message):
    'The state of a CMG cluster, as its steering law sees it.'

    singularity_measure: float = codec.field(codec.FLOAT)
    "det(D·Dᵀ), where D is the Jacobian over the largest rotor's momentum. It is zero at a singularity."
    cluster_momentum: codec.Array = codec.field(codec.VECTOR)
    'At the measured gimbal angles. (N·m·s, body)'
    cluster_momentum_rate: codec.Array = codec.field(codec.VECTOR)
    'What the commanded gimbal rates should give. (N·m, body)'

    FINGERPRINT = '47a7fe6e52071334'


@dataclasses.dataclass(eq=False, kw_only=True)
class SpeedLoopStatus(codec.Message):
    'How well the wheels follow their speed commands.'

    speed_error: codec.Array = codec.field(codec.Floats(8))
    'Wanted speed of each wheel, less the measured one. (rad/s)'
    voltage_clipped: bool = codec.field(codec.FLAG)
    "Whether any motor's voltage is at its limit."

    FINGERPRINT = 'aab064c08ea093c9'


@dataclasses.dataclass(eq=False, kw_only=True)
class PitchFeedbackStatus(codec.Message):
    'The certificate of a pitch state feedback, at the present state.'

    lyapunov_function: float = codec.field(codec.FLOAT)
    'xᵀ·P·x, for the pitch and its rate in SI. It falls while the loop is as designed.'

    FINGERPRINT = '60e79e64b0881c36'


@dataclasses.dataclass(eq=False, kw_only=True)
class DeviceHealth(codec.Message):
    "How a driver's devices are doing. Counts are from the driver's start, over all its ports."

    working: bool = codec.field(codec.FLAG)
    'Whether every device is there and gives good data.'
    frames: int = codec.field(codec.COUNT)
    'Whole frames with a right checksum.'
    bad_frames: int = codec.field(codec.COUNT)
    'Stretches of bytes that were no frame: line noise, a wrong checksum or a wrong baud rate.'
    lost: int = codec.field(codec.COUNT)
    'Samples missing from a stream, and requests that had no answer.'
    device_errors: int = codec.field(codec.COUNT)
    'Frames in which a device refused a request or flagged its own data.'
    reconnections: int = codec.field(codec.COUNT)
    'Times that a lost port was opened again.'

    FINGERPRINT = '7ac3959082a0fa5d'


@dataclasses.dataclass(eq=False, kw_only=True)
class DrivenWheel:
    'One wheel, as its driver sees it.'

    number: int = codec.field(codec.COUNT)
    "Which of the spacecraft's wheels it is, from 1."
    measured_speed: float = codec.field(codec.FLOAT)
    "About the wheel's axis, relative to its housing. (rad/s)"
    sent_torque: float = codec.field(codec.FLOAT)
    "The command after the driver's limits; zero while it is made safe. (N·m)"


@dataclasses.dataclass(eq=False, kw_only=True)
class WheelTelemetry(codec.Message):
    'The wheels of one driver that answered in this period.'

    sampled: int = codec.field(codec.TIME)
    'When they were read. (ns)'
    wheels: list[DrivenWheel] = codec.field(codec.List(codec.Record(DrivenWheel), 8))
    "In the order of the driver's list."

    FINGERPRINT = '706c8f199c6fbd4c'


@dataclasses.dataclass(eq=False, kw_only=True)
class DrivenGimbal:
    'One gimbal, as its driver sees it.'

    number: int = codec.field(codec.COUNT)
    "Which of the spacecraft's CMGs it is, from 1."
    measured_angle: float = codec.field(codec.FLOAT)
    "About the gimbal's axis, not wrapped. (rad)"


@dataclasses.dataclass(eq=False, kw_only=True)
class GimbalTelemetry(codec.Message):
    'The gimbals of one driver that answered in this period.'

    sampled: int = codec.field(codec.TIME)
    'When they were read. (ns)'
    gimbals: list[DrivenGimbal] = codec.field(codec.List(codec.Record(DrivenGimbal), 8))
    "In the order of the driver's list."

    FINGERPRINT = 'dac4a78b919a3b0f'


@dataclasses.dataclass(eq=False, kw_only=True)
class EmulatedPorts(codec.Message):
    'Where a driver finds its emulator.'

    paths: list[str] = codec.field(codec.List(codec.NAME, 4))
    "The pseudo-terminals or sockets, on the emulator's host. There are none while it is unplugged."

    FINGERPRINT = '0e00d7330e9ec42f'


@dataclasses.dataclass(eq=False, kw_only=True)
class ModeCommand(codec.Message):
    'A mode for the mode manager to enter. It travels under commands/, only in the period in which it is given.'

    name: str = codec.field(codec.NAME)
    'The mode, as the launch file names it.'

    FINGERPRINT = 'bac757c1d3712147'


@dataclasses.dataclass(eq=False, kw_only=True)
class ParameterCommand(codec.Message):
    'A new value for a gain or limit of a flight node. It travels under commands/, only in the period in which it is given.'

    node: str = codec.field(codec.NAME)
    "The node's name."
    key: str = codec.field(codec.NAME)
    'The parameter, such as slope or reaching_gain.x.'
    value: float = codec.field(codec.FLOAT)
    "In the parameter's SI unit. One outside its range is refused."

    FINGERPRINT = 'ba1166f7eaa4fb30'


@dataclasses.dataclass(eq=False, kw_only=True)
class ParameterValues(codec.Message):
    'The gains and limits that a node is using. It travels on parameters/NODE, in stacks where they can be commanded.'

    value: codec.Array = codec.field(codec.Floats(16))
    'Each in its SI unit, in the order in which the node declares them.'

    FINGERPRINT = '0ab9c35d1d20bb25'


@dataclasses.dataclass(eq=False, kw_only=True)
class GroundStatus(codec.Message):
    "The state of the ground link. The counts run from the gateway's start."

    dictionary: int = codec.field(codec.COUNT)
    "Checksum of the packet layouts. If it is not the dictionary's own, write the dictionary again."
    accepted: int = codec.field(codec.COUNT)
    'Commands accepted.'
    rejected: int = codec.field(codec.COUNT)
    'Whole packets refused, as for an unknown service or a bad argument.'
    completed: int = codec.field(codec.COUNT)
    'Commands that completed.'
    failed: int = codec.field(codec.COUNT)
    'Commands that were accepted and then failed.'
    scheduled: int = codec.field(codec.COUNT)
    'Commands now waiting for their time.'
    bad_checksums: int = codec.field(codec.COUNT)
    'Packets or frames with a wrong CRC.'
    cut: int = codec.field(codec.COUNT)
    'Packets or frames that ended early.'
    garbage_bytes: int = codec.field(codec.COUNT)
    'Bytes that belong to no good packet or frame.'
    overflowed: int = codec.field(codec.COUNT)
    "Commands dropped because their sender's queue was full."
    forged: int = codec.field(codec.COUNT)
    'Frames that are forged, altered or made with another key.'
    replayed: int = codec.field(codec.COUNT)
    'Authentic frames whose counter is used up, or beyond the window.'
    unsaved: int = codec.field(codec.COUNT)
    'Authentic frames refused because their counter could not be stored.'
    telemetry_clients: int = codec.field(codec.COUNT)
    'Now connected for telemetry.'
    telecommand_clients: int = codec.field(codec.COUNT)
    'Now connected for commands.'
    clients_left: int = codec.field(codec.COUNT)
    'Clients that closed their connection.'
    clients_dropped: int = codec.field(codec.COUNT)
    'Clients cut off: stalled, displaced by a newer one, or a web browser.'
    telemetry_dropped: int = codec.field(codec.COUNT)
    'Packets not sent because the link could not keep up.'

    FINGERPRINT = '2e039c5e6758d5ea'


@dataclasses.dataclass(eq=False, kw_only=True)
class AttitudeTarget(codec.Message):
    'The attitude to hold or follow.'

    attitude: codec.Array = codec.field(codec.ROTATION)
    'Wanted attitude. (target to inertial)'
    rate: codec.Array = codec.field(codec.VECTOR)
    'Rate of the target against inertial space. (rad/s, target)'
    acceleration: codec.Array = codec.field(codec.VECTOR)
    'Derivative of that rate. (rad/s², target)'

    FINGERPRINT = '81f01402273d989a'


@dataclasses.dataclass(eq=False, kw_only=True)
class GuidanceStatus(codec.Message):
    'How far guidance is from its goal.'

    slew_angle: float | None = codec.field(codec.Optional(codec.FLOAT))
    'From the published target to the goal. It is absent while there is no target. (rad)'
    blocked: bool = codec.field(codec.FLAG)
    'Whether the goal would put the boresight inside the cone around the Sun.'
    elevation: float | None = codec.field(codec.Optional(codec.FLOAT))
    'Of the spacecraft above the horizon of the listed site that sees it highest. (rad)'

    FINGERPRINT = 'ca65a00bed1e81f7'


class DeviceState(enum.IntEnum):
    'The state of one device.'

    UNKNOWN = 0
    'This source says nothing, so another stands.'
    GOOD = 1
    'It works.'
    BAD = 2
    'It must not be used, for no stated reason.'
    WEAK = 3
    'An actuator gives only a part of its command.'
    DEAD = 4
    'An actuator gives next to nothing.'
    SEIZED = 5
    'A wheel has stopped, or a gimbal is locked.'
    FROZEN = 6
    'A sensor repeats one reading.'
    SILENT = 7
    'A sensor gives no samples when it should.'
    JUMPING = 8
    "A sensor's reading has stepped, or scatters, beyond what the motion allows."


@dataclasses.dataclass(eq=False, kw_only=True)
class ActuatorHealth:
    'The health of one wheel or gimbal.'

    state: DeviceState = codec.field(codec.Choice(DeviceState))
    'What is wrong, if anything.'
    effectiveness: float = codec.field(codec.FLOAT)
    'The share of its command that it gives. It counts only if the state is weak: good is 1, and any other fault is 0.'


@dataclasses.dataclass(eq=False, kw_only=True)
class SensorHealth:
    'The health of one sensor.'

    node: str = codec.field(codec.NAME)
    'The node that publishes its samples.'
    state: DeviceState = codec.field(codec.Choice(DeviceState))
    'Any state but unknown and good takes it out of use.'


@dataclasses.dataclass(eq=False, kw_only=True)
class Health(codec.Message):
    'What a monitor has found, or an operator has marked. It stands until its source sends another.'

    by_operator: bool = codec.field(codec.FLAG)
    "Whether these are an operator's marks, which overrule a monitor's findings, both ways."
    wheels: list[ActuatorHealth] = codec.field(codec.List(codec.Record(ActuatorHealth), 8))
    "In the order of the wheels. Those past the list's end are unknown."
    gimbals: list[ActuatorHealth] = codec.field(codec.List(codec.Record(ActuatorHealth), 8))
    "In the order of the CMGs. Those past the list's end are unknown."
    sensors: list[SensorHealth] = codec.field(codec.List(codec.Record(SensorHealth), 16))
    'In any order. Those not listed are unknown.'

    FINGERPRINT = 'a904dceb82ee3bae'


@dataclasses.dataclass(eq=False, kw_only=True)
class HealthSummary(codec.Message):
    "What is left to fly with, once an operator's marks are counted. A mode manager can fall back on these."

    faults: int = codec.field(codec.COUNT)
    'Devices that are weak or out of use.'
    wheel_axes: int = codec.field(codec.COUNT)
    'How many independent axes the working wheels can turn.'
    working_wheels: int = codec.field(codec.COUNT)
    'Wheels that give torque, weak ones too.'
    working_gimbals: int = codec.field(codec.COUNT)
    'Gimbals that turn, slow ones too.'
    working_gyros: int = codec.field(codec.COUNT)
    'Gyros that are not found or marked faulty.'
    working_star_trackers: int = codec.field(codec.COUNT)
    'The same, for star trackers. One that is only blinded counts.'
    working_magnetometers: int = codec.field(codec.COUNT)
    'The same, for magnetometers.'
    working_sun_sensors: int = codec.field(codec.COUNT)
    'The same, for fine Sun sensors and sets of coarse ones.'
    working_gnss: int = codec.field(codec.COUNT)
    'The same, for navigation receivers.'

    FINGERPRINT = 'ad13fccb80dfffd3'


@dataclasses.dataclass(eq=False, kw_only=True)
class Mode(codec.Message):
    'The mode that the spacecraft is in. A node whose table lists modes runs only in those.'

    name: str = codec.field(codec.NAME)
    'The mode, as the launch file names it.'
    since: int = codec.field(codec.TIME)
    'When it was entered. (ns)'

    FINGERPRINT = '334ad2856d65e9b1'


@dataclasses.dataclass(eq=False, kw_only=True)
class AttitudeEstimate(codec.Message):
    'The estimated attitude and rate, at the time of the message.'

    attitude: codec.Array = codec.field(codec.ROTATION)
    'Attitude. (body to inertial)'
    rate: codec.Array = codec.field(codec.VECTOR)
    "Body rate against inertial space, with the gyro's bias removed. (rad/s, body)"
    attitude_sigma: codec.Array | None = codec.field(codec.Optional(codec.VECTOR))
    'Standard deviation of the attitude error about each axis. (rad, body)'

    FINGERPRINT = '67e5f258cc68c5e3'


@dataclasses.dataclass(eq=False, kw_only=True)
class EstimatorStatus(codec.Message):
    'What an attitude filter knows of its sensors. The counts run from the start.'

    gyro_bias: codec.Array = codec.field(codec.VECTOR)
    'Estimated gyro bias. (rad/s, body)'
    gyro_bias_sigma: codec.Array = codec.field(codec.VECTOR)
    "Standard deviation of that estimate's error. (rad/s, body)"
    coasting: bool = codec.field(codec.FLAG)
    'Whether the gyro is silent, so that the rate comes from the attitude sensors alone.'
    fused: int = codec.field(codec.COUNT)
    'Attitude measurements used.'
    invalid: int = codec.field(codec.COUNT)
    'Samples refused as not finite, impossible or stamped in the future.'
    repeated: int = codec.field(codec.COUNT)
    "Samples refused as no newer than the sensor's last."
    too_late: int = codec.field(codec.COUNT)
    "Samples refused as older than the filter's history."
    outliers: int = codec.field(codec.COUNT)
    'Measurements refused by the gate.'
    restarts: int = codec.field(codec.COUNT)
    'Times that the filter found it had diverged, and started again from a measurement.'

    FINGERPRINT = 'dea347f7b16af8ed'


@dataclasses.dataclass(eq=False, kw_only=True)
class OrbitAttitude(codec.Message):
    'The estimated attitude and rate against the orbit frame. The angles are turns in the order yaw, roll, pitch.'

    attitude: codec.Array = codec.field(codec.ROTATION)
    'Attitude. (body to orbit)'
    relative_rate: codec.Array = codec.field(codec.VECTOR)
    'Body rate against the orbit frame. (rad/s, body)'
    roll: float = codec.field(codec.FLOAT)
    'About x, from −π/2 to π/2. (rad)'
    pitch: float = codec.field(codec.FLOAT)
    'About y, from −π to π. (rad)'
    yaw: float = codec.field(codec.FLOAT)
    'About z, from −π to π. (rad)'
    tilt: float = codec.field(codec.FLOAT)
    "Angle between the body's y axis and the orbit frame's. (rad)"
    orbit_rate: float = codec.field(codec.FLOAT)
    'Rate at which the orbit frame turns. (rad/s)'

    FINGERPRINT = '18959e8efdc20206'


@dataclasses.dataclass(eq=False, kw_only=True)
class FieldEstimate(codec.Message):
    "The Earth's magnetic field as the body sees it."

    sampled: int = codec.field(codec.TIME)
    'When the last good reading was taken. (ns)'
    field: codec.Array = codec.field(codec.VECTOR)
    "The last good reading, less the coils' own field. (T, body)"
    field_rate: codec.Array = codec.field(codec.VECTOR)
    'Rate of change of its components. (T/s, body)'

    FINGERPRINT = '38d64dff052f5a95'


@dataclasses.dataclass(eq=False, kw_only=True)
class OrbitEstimate(codec.Message):
    'Where the spacecraft is, at the time of the message.'

    position: codec.Array = codec.field(codec.VECTOR)
    "From the Earth's centre. (m, inertial)"
    velocity: codec.Array = codec.field(codec.VECTOR)
    'Orbital velocity. (m/s, inertial)'
    acceleration: codec.Array = codec.field(codec.VECTOR)
    'Of gravity. (m/s², inertial)'
    fix_age: float = codec.field(codec.FLOAT)
    'Since the last fix that was used, or else since the start. (s)'
    sunlight: float = codec.field(codec.FLOAT)
    "The part of the Sun's disc that should be in view."

    FINGERPRINT = '11c1224cf4f3e880'


@dataclasses.dataclass(eq=False, kw_only=True)
class RateEstimate(codec.Message):
    "The body's rate as found without a gyro, at the time of the message."

    rate: codec.Array = codec.field(codec.VECTOR)
    'Body rate against inertial space. (rad/s, body)'
    rate_sigma: codec.Array = codec.field(codec.VECTOR)
    'Standard deviation of its error about each axis. (rad/s, body)'

    FINGERPRINT = '5af56a567bc6f819'


class ProcessState(enum.IntEnum):
    'Whether a process runs.'

    RUNNING = 0
    'It takes its steps.'
    RESTARTING = 1
    'It is starting, or waits to be started again.'
    GIVEN_UP = 2
    'It died, and is not started again.'


@dataclasses.dataclass(eq=False, kw_only=True)
class ProcessStatus(codec.Message):
    'Whether one process runs. The supervisor publishes it on processes/GROUP.'

    state: ProcessState = codec.field(codec.Choice(ProcessState))
    'Whether it runs.'
    given_up: bool = codec.field(codec.FLAG)
    'It is down, and only a command or a new start of the flight will start it again.'
    restarts: int = codec.field(codec.COUNT)
    'How often it has been started again.'

    FINGERPRINT = 'e56225fd11dd98a1'


@dataclasses.dataclass(eq=False, kw_only=True)
class RestartCommand(codec.Message):
    "Has the supervisor end a node's process and start it again. It travels under commands/, only in the period in which it is given."

    node: str = codec.field(codec.NAME)
    "The node's name. Those that share its process restart too."

    FINGERPRINT = 'af2b550553fc33fe'


@dataclasses.dataclass(eq=False, kw_only=True)
class ForceRequest(codec.Message):
    'The force that a burn wants on the spacecraft.'

    force: codec.Array = codec.field(codec.VECTOR)
    'Wanted force, before any limit. It yields to the torque. (N, body)'

    FINGERPRINT = '2aba003c565f89c7'


@dataclasses.dataclass(eq=False, kw_only=True)
class ThrusterDuty(codec.Message):
    'How much each thruster should fire.'

    duty: codec.Array = codec.field(codec.Floats(32))
    'The share of the time, from 0 to 1.'

    FINGERPRINT = '1397a66b96cc715a'


@dataclasses.dataclass(eq=False, kw_only=True)
class Pulse:
    "One opening of a thruster's valve."

    thruster: int = codec.field(codec.COUNT)
    'Which thruster, from 1.'
    delay: float = codec.field(codec.FLOAT)
    'From the command to the opening. (s)'
    duration: float = codec.field(codec.FLOAT)
    'From the opening to the closing. (s)'


@dataclasses.dataclass(eq=False, kw_only=True)
class ThrusterCommand(codec.Message):
    "When the thrusters' valves are to be open. Each command replaces the last."

    on_time: codec.Array = codec.field(codec.Floats(32))
    'For how long each valve is open, from the time of the command. (s)'
    pulses: list[Pulse] = codec.field(codec.List(codec.Record(Pulse), 32))
    'Openings that begin later.'

    FINGERPRINT = '51947c40c7ddd3ac'


@dataclasses.dataclass(eq=False, kw_only=True)
class BranchCommand(codec.Message):
    'Commands to the latch valves, each of which feeds one branch of thrusters. They stay as they were last set.'

    shut: list[bool] = codec.field(codec.List(codec.FLAG, 8))
    'For each branch, whether its thrusters are cut off from the propellant.'

    FINGERPRINT = '090061124db17b26'


@dataclasses.dataclass(eq=False, kw_only=True)
class BurnStatus(codec.Message):
    'How far a burn has come.'

    measured_delta_v: float = codec.field(codec.FLOAT)
    "Along the burn's direction, by the accelerometer. (m/s)"
    delta_v_left: float = codec.field(codec.FLOAT)
    'What is still to be gained. (m/s)'
    burn_ended: bool = codec.field(codec.FLAG)
    'Whether the burn is over, whole or not.'

    FINGERPRINT = 'a6eb351e6092803f'


class ThrusterState(enum.IntEnum):
    'The state of one thruster. Any but unknown and good takes it out of use.'

    UNKNOWN = 0
    'This source says nothing, so another stands.'
    GOOD = 1
    'It works.'
    BAD = 2
    'It must not be used, for no stated reason.'
    ISOLATED = 3
    'Its branch is shut.'
    STUCK_OPEN = 4
    'It fires without a command.'
    LEAKING = 5
    'It gives a part of its thrust without a command.'
    STUCK_SHUT = 6
    'It gives next to nothing.'
    WEAK = 7
    'It gives only a part of its thrust.'


@dataclasses.dataclass(eq=False, kw_only=True)
class ThrusterHealth(codec.Message):
    'What a monitor has found of the thrusters, or an operator has marked. It stands until its source sends another.'

    by_operator: bool = codec.field(codec.FLAG)
    "Whether these are an operator's marks, which overrule a monitor's findings, both ways."
    thrusters: list[ThrusterState] = codec.field(codec.List(codec.Choice(ThrusterState), 32))
    "In the order of the thrusters. Those past the list's end are unknown."

    FINGERPRINT = '00c16ce92ae8c79e'


@dataclasses.dataclass(eq=False, kw_only=True)
class GyroSample(codec.Message):
    "A rate gyro's reading."

    sampled: int = codec.field(codec.TIME)
    'When it was taken. (ns)'
    rate: codec.Array = codec.field(codec.VECTOR)
    'Body rate against inertial space. (rad/s, body)'

    FINGERPRINT = 'f1ac79cf95f3d223'


@dataclasses.dataclass(eq=False, kw_only=True)
class StarTrackerSample(codec.Message):
    "A star tracker's solution."

    sampled: int = codec.field(codec.TIME)
    'When the image was taken, which latency puts before the message. (ns)'
    attitude: codec.Array = codec.field(codec.ROTATION)
    'Measured attitude. (body to inertial)'

    FINGERPRINT = '9f8eec6d86b688dd'


@dataclasses.dataclass(eq=False, kw_only=True)
class WheelSpeeds(codec.Message):
    "The wheels' tachometers."

    sampled: int = codec.field(codec.TIME)
    'When they were read. (ns)'
    speed: codec.Array = codec.field(codec.Floats(8))
    'Speed of each wheel, relative to the body. (rad/s)'

    FINGERPRINT = '7c9fc4e455c14635'


@dataclasses.dataclass(eq=False, kw_only=True)
class GimbalAngles(codec.Message):
    "The encoders of a CMG cluster's gimbals."

    sampled: int = codec.field(codec.TIME)
    'When they were read. (ns)'
    angle: codec.Array = codec.field(codec.Floats(8))
    'Angle of each gimbal, not wrapped. (rad)'

    FINGERPRINT = 'f59e44695b4be4a0'


@dataclasses.dataclass(eq=False, kw_only=True)
class MagnetometerSample(codec.Message):
    "A three-axis magnetometer's reading."

    sampled: int = codec.field(codec.TIME)
    'When it was taken. (ns)'
    field: codec.Array = codec.field(codec.VECTOR)
    "Magnetic field at the sensor, the coils' own included. (T, body)"

    FINGERPRINT = '962af682d4625da9'


@dataclasses.dataclass(eq=False, kw_only=True)
class GnssFix(codec.Message):
    "A satellite navigation receiver's solution."

    sampled: int = codec.field(codec.TIME)
    'When it held. (ns)'
    position: codec.Array = codec.field(codec.VECTOR)
    "From the Earth's centre. (m, earth-fixed)"
    velocity: codec.Array = codec.field(codec.VECTOR)
    'Against the ground. (m/s, earth-fixed)'

    FINGERPRINT = '51c5d98a8476cc14'


@dataclasses.dataclass(eq=False, kw_only=True)
class SunSample(codec.Message):
    'Where the Sun is seen. The message is absent while it is not.'

    sampled: int = codec.field(codec.TIME)
    'When it was seen. (ns)'
    direction: codec.Array = codec.field(codec.VECTOR)
    'Unit vector to the Sun. (body)'

    FINGERPRINT = '11e1e0de6959bc27'


@dataclasses.dataclass(eq=False, kw_only=True)
class SunCells(codec.Message):
    "The readings of coarse Sun sensors, each a cell whose signal goes as the cosine of the Sun's angle."

    sampled: int = codec.field(codec.TIME)
    'When they were read. (ns)'
    signal: codec.Array = codec.field(codec.Floats(8))
    'Of each cell: 1 for the full Sun along its normal.'
    normal: list[codec.Array] = codec.field(codec.List(codec.VECTOR, 8))
    'The unit vector along which each cell is meant to look. (body)'

    FINGERPRINT = '095ead8e868c738b'


@dataclasses.dataclass(eq=False, kw_only=True)
class JointAngles(codec.Message):
    "The encoders of the appendages' joints."

    sampled: int = codec.field(codec.TIME)
    'When they were read. (ns)'
    angle: codec.Array = codec.field(codec.Floats(16))
    'Angle of each appendage against its parent, not wrapped. (rad)'

    FINGERPRINT = '23315ec1e16ba46b'


@dataclasses.dataclass(eq=False, kw_only=True)
class AccelerometerSample(codec.Message):
    "A three-axis accelerometer's reading."

    sampled: int = codec.field(codec.TIME)
    'The end of the period over which it is the mean. (ns)'
    specific_force: codec.Array = codec.field(codec.VECTOR)
    "The sensor's acceleration, less that of gravity. (m/s², body)"

    FINGERPRINT = 'c61ff1bdb7fef6bd'


@dataclasses.dataclass(eq=False, kw_only=True)
class EarthSample(codec.Message):
    'Where the Earth is seen. The message is absent while it is not.'

    sampled: int = codec.field(codec.TIME)
    'When it was seen. (ns)'
    nadir: codec.Array = codec.field(codec.VECTOR)
    "Unit vector to the Earth's centre. (body)"

    FINGERPRINT = '7bfc8fcdcb8a3b34'


@dataclasses.dataclass(eq=False, kw_only=True)
class BatterySample(codec.Message):
    "A battery gauge's reading."

    sampled: int = codec.field(codec.TIME)
    'When it was taken. (ns)'
    charge: float = codec.field(codec.FLOAT)
    'The share of the capacity that is stored.'

    FINGERPRINT = 'f9e3bee81d87b1bc'


@dataclasses.dataclass(eq=False, kw_only=True)
class PointingError(codec.Message):
    "The true attitude against guidance's target."

    pointing_error: float = codec.field(codec.FLOAT)
    'Angle from the target, from 0 to π. (rad)'
    pointing_error_vector: codec.Array = codec.field(codec.VECTOR)
    'That angle times its axis. (rad, body)'
    error_quaternion: codec.Array = codec.field(codec.ROTATION)
    'The same error as a quaternion, with w ≥ 0. (body to target)'
    rate_error: float = codec.field(codec.FLOAT)
    "Size of the body's rate against the target. (rad/s)"

    FINGERPRINT = '13b21f0978a64c2f'


@dataclasses.dataclass(eq=False, kw_only=True)
class EstimationError(codec.Message):
    'The true attitude against the estimate.'

    estimation_error: float = codec.field(codec.FLOAT)
    'Angle from the estimate, from 0 to π. (rad)'
    estimation_error_vector: codec.Array = codec.field(codec.VECTOR)
    'That angle times its axis. (rad, body)'
    rate_estimation_error: float = codec.field(codec.FLOAT)
    'Size of the error in the estimated rate. (rad/s)'

    FINGERPRINT = '70d6ed3c4f71616f'


@dataclasses.dataclass(eq=False, kw_only=True)
class OrbitPointing(codec.Message):
    'The true attitude against the orbit frame. The angles are turns in the order yaw, roll, pitch.'

    true_roll: float = codec.field(codec.FLOAT)
    'About x, from −π/2 to π/2. (rad)'
    true_pitch: float = codec.field(codec.FLOAT)
    'About y, from −π to π. (rad)'
    true_yaw: float = codec.field(codec.FLOAT)
    'About z, from −π to π. (rad)'
    true_tilt: float = codec.field(codec.FLOAT)
    "Angle between the body's y axis and the orbit frame's. (rad)"

    FINGERPRINT = '69df0c31bee70af8'


@dataclasses.dataclass(eq=False, kw_only=True)
class SightLine(codec.Message):
    'Where one body axis truly points, whatever guidance and the estimators believe.'

    nadir_angle: float = codec.field(codec.FLOAT)
    "From the Earth's centre. (rad)"
    sun_angle: float = codec.field(codec.FLOAT)
    'From the Sun, seen or not. (rad)'
    site_angle: float | None = codec.field(codec.Optional(codec.FLOAT))
    'From a site on the ground. (rad)'

    FINGERPRINT = '05d566c42369f25f'


@dataclasses.dataclass(eq=False, kw_only=True)
class Energy:
    'Electrical energy used by the actuators.'

    wheels: float = codec.field(codec.FLOAT)
    'By the wheels. (J)'
    coils: float = codec.field(codec.FLOAT)
    'By the coils. (J)'
    total: float = codec.field(codec.FLOAT)
    'By both. (J)'


@dataclasses.dataclass(eq=False, kw_only=True)
class Truth(codec.Message):
    'The true state of the spacecraft.'

    attitude: codec.Array = codec.field(codec.ROTATION)
    'Attitude. (body to inertial)'
    rate: codec.Array = codec.field(codec.VECTOR)
    'Body rate against inertial space. (rad/s, body)'
    position: codec.Array | None = codec.field(codec.Optional(codec.VECTOR))
    "From the Earth's centre. (m, inertial)"
    velocity: codec.Array | None = codec.field(codec.Optional(codec.VECTOR))
    'Orbital velocity. (m/s, inertial)'
    magnetic_field: codec.Array | None = codec.field(codec.Optional(codec.VECTOR))
    "The Earth's field. (T, inertial)"
    sun_direction: codec.Array | None = codec.field(codec.Optional(codec.VECTOR))
    'Unit vector to the Sun. (inertial)'
    sunlight: float | None = codec.field(codec.Optional(codec.FLOAT))
    "The part of the Sun's disc in view: 0 in the umbra, 1 in full light."
    wheel_speed: codec.Array = codec.field(codec.Floats(8))
    'Speed of each wheel, relative to the body. (rad/s)'
    wheel_torque: codec.Array = codec.field(codec.Floats(8))
    'Mean torque on each wheel over the last period, after limits, faults and friction. (N·m)'
    gimbal_angle: codec.Array = codec.field(codec.Floats(8))
    "Angle of each CMG's gimbal, not wrapped. (rad)"
    gimbal_rate: codec.Array = codec.field(codec.Floats(8))
    'Rate of each gimbal, relative to the body. (rad/s)'
    rotor_speed: codec.Array = codec.field(codec.Floats(8))
    "Speed of each CMG's rotor, relative to its gimbal, if the CMGs have inertia. (rad/s)"
    cmg_momentum: codec.Array | None = codec.field(codec.Optional(codec.VECTOR))
    'Spin momentum of the CMG cluster. (N·m·s, body)'
    coil_dipole: codec.Array = codec.field(codec.Floats(8))
    'Dipole of each coil, after limits and faults. (A·m²)'
    control_torque: codec.Array = codec.field(codec.VECTOR)
    'Mean torque that the actuators put on the body over the last period, without the gyroscopic term. (N·m, body)'
    momentum: codec.Array = codec.field(codec.VECTOR)
    'Angular momentum of the body and all that turns in it. (N·m·s, inertial)'
    energy: Energy | None = codec.field(codec.Optional(codec.Record(Energy)))
    'Used since the start, by the wheels and coils that have a `power`.'

    FINGERPRINT = 'f07228a492fc5bd6'


class FaultTarget(enum.IntEnum):
    'A kind of device that can fail.'

    WHEEL = 0
    'A wheel.'
    GIMBAL = 1
    "A CMG's gimbal."
    COIL = 2
    'A magnetorquer.'
    SENSOR = 3
    'A sensor model.'


@dataclasses.dataclass(eq=False, kw_only=True)
class DeviceFault:
    'One fault of one device.'

    target: FaultTarget = codec.field(codec.Choice(FaultTarget))
    'The kind of device.'
    number: int = codec.field(codec.COUNT)
    'Which wheel, gimbal or coil, from 1. For a sensor it is 0.'
    node: str = codec.field(codec.NAME)
    "The sensor's node. For an actuator it is empty."
    kind: FaultKind = codec.field(codec.Choice(FaultKind))
    'What is wrong.'
    value: codec.Array = codec.field(codec.Floats(8))
    "The full size, in the SI unit that the kind has on this target: one number, or one for each of a sensor's channels."
    level: float = codec.field(codec.FLOAT)
    'How far the fault has come in: it rises from 0 to 1 over the ramp.'


@dataclasses.dataclass(eq=False, kw_only=True)
class DeviceFaults(codec.Message):
    'The device faults that are in force. The message is absent while there are none.'

    active: list[DeviceFault] = codec.field(codec.List(codec.Record(DeviceFault), 16))
    'The faults, in the order of the launch file.'

    FINGERPRINT = 'dc8c05e3e8bee224'


@dataclasses.dataclass(eq=False, kw_only=True)
class DeviceFaultV2:
    'One fault of one device.'

    device: str = codec.field(codec.NAME)
    'As the launch file names it, such as wheel.3 or gyro.'
    kind: str = codec.field(codec.NAME)
    'What is wrong, such as bias.'
    value: codec.Array = codec.field(codec.Floats(8))
    "The full size, in the SI unit that the kind has on this device: one number, or one for each of a sensor's channels."
    level: float = codec.field(codec.FLOAT)
    'How far the fault has come in: it rises from 0 to 1 over the ramp.'


@dataclasses.dataclass(eq=False, kw_only=True)
class DeviceFaultsV2(codec.Message):
    'The device faults that are in force, of any device and any kind. The message is absent while there are none.'

    active: list[DeviceFaultV2] = codec.field(codec.List(codec.Record(DeviceFaultV2), 16))
    'The faults, in the order of the launch file.'

    FINGERPRINT = 'b23f038396d6e205'


@dataclasses.dataclass(eq=False, kw_only=True)
class Disturbances(codec.Message):
    'What disturbs the spacecraft, at the time of the message.'

    drag_torque: codec.Array = codec.field(codec.VECTOR)
    'Of the air on the faces. (N·m, body)'
    solar_torque: codec.Array = codec.field(codec.VECTOR)
    'Of sunlight on the faces. (N·m, body)'
    magnetic_torque: codec.Array = codec.field(codec.VECTOR)
    'Of the field on the residual dipole. (N·m, body)'
    deflection: codec.Array = codec.field(codec.Floats(8))
    'The coordinate of each flexible mode, for a modal mass of one. (√kg·m)'

    FINGERPRINT = '2dd7bf6d1b672104'


@dataclasses.dataclass(eq=False, kw_only=True)
class Wrench(codec.Message):
    'A force and a torque on the spacecraft. A simulation node publishes one to apply it. The plant publishes the mean of each source over the last period.'

    force: codec.Array = codec.field(codec.VECTOR)
    'Through the centre of mass. (N, body)'
    torque: codec.Array = codec.field(codec.VECTOR)
    'About the centre of mass. (N·m, body)'

    FINGERPRINT = '871c3be65b5b7c0b'


@dataclasses.dataclass(eq=False, kw_only=True)
class Bodies(codec.Message):
    'The true state of the thrusters, tanks, slosh masses and appendages.'

    mass: float = codec.field(codec.FLOAT)
    'Of the whole spacecraft; 0 if the launch file gives none. (kg)'
    centre_of_mass: codec.Array = codec.field(codec.VECTOR)
    'Of the whole spacecraft. (m, body)'
    propellant: codec.Array = codec.field(codec.Floats(16))
    'Left in each tank. (kg)'
    joint_angle: codec.Array = codec.field(codec.Floats(16))
    'Of each appendage against its parent, not wrapped. (rad)'
    joint_rate: codec.Array = codec.field(codec.Floats(16))
    'Rate of each of those. (rad/s)'
    slosh: codec.Array = codec.field(codec.Floats(16))
    'Displacement of each slosh mass from its rest. (m)'
    slosh_rate: codec.Array = codec.field(codec.Floats(16))
    'Rate of each of those. (m/s)'
    thrust: codec.Array = codec.field(codec.Floats(32))
    'Mean of each thruster over the last period, after errors and faults. (N)'
    delta_v: codec.Array = codec.field(codec.VECTOR)
    'What all forces but gravity have given the centre of mass since the start. (m/s, inertial)'
    origin_velocity: codec.Array = codec.field(codec.VECTOR)
    "Of the origin of the body's axes against the centre of mass, as seen from inertial space. (m/s, body)"
    drive_energy: float = codec.field(codec.FLOAT)
    'Used since the start by the valves and steppers that have a `power`. (J)'

    FINGERPRINT = '263c5d39ce02efe0'


@dataclasses.dataclass(eq=False, kw_only=True)
class PowerBalance(codec.Message):
    'The true state of the electrical power.'

    solar_power: float = codec.field(codec.FLOAT)
    'What the solar cells can give. (W)'
    load_power: float = codec.field(codec.FLOAT)
    'Mean of what the loads and actuators took over the last period. (W)'
    battery_charge: float = codec.field(codec.FLOAT)
    "The share of the battery's capacity that is stored."

    FINGERPRINT = 'f4daa677199786e6'
