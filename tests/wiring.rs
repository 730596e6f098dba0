//! The node API: what an input sees, and which wirings are refused.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use polhode_bus::{Coordinator, Options, ProcessOwner, run_member};
use polhode_executor::Graph;
use polhode_interfaces::messages::{GyroSample, TorqueRequest, Truth};
use polhode_interfaces::{Columns, Message, Time, Vector};
use polhode_node::settings::Document;
use polhode_node::{Catalog, Failure, Input, Node, Output, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::support::*;

#[derive(Deserialize, JsonSchema)]
struct NoSettings {}

/// Publishes the time as x, and the stamps of its input's latest and fresh samples as y and z.
struct Stamps<M, const IS_FLIGHT: bool = true> {
    input: Input<M>,
    output: Output<TorqueRequest>,
}

impl<M: Message, const IS_FLIGHT: bool> Node for Stamps<M, IS_FLIGHT> {
    const KIND: &str = "stamps";
    const ROLE: Role = if IS_FLIGHT { Role::Flight } else { Role::Simulation };
    type Settings = NoSettings;

    fn new(_: NoSettings, setup: &mut Setup) -> Result<Self, Refusal> {
        Ok(Self { input: setup.input("in"), output: setup.output("out", "test/{node}") })
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        let [latest, fresh] = [self.input.latest(), self.input.fresh()]
            .map(|sample| sample.map_or(-1.0, |sample| sample.stamp.seconds()));
        self.output.put(TorqueRequest { torque: Vector::new(now.seconds(), latest, fresh) });
        Ok(())
    }
}

fn open_loop() -> Stack {
    Stack::load(project_path("tests/fixtures/open-loop.toml").to_str().unwrap())
}

#[test]
fn an_input_sees_the_newest_sample_at_or_before_its_step_and_a_delayed_one_the_newest_before() {
    let run = open_loop()
        .kind::<Stamps<GyroSample>>()
        .overlay(
            r#"
            duration = 6
            nodes.plant.period = 1
            nodes.script.period = 1
            nodes.script.steps = []
            nodes.direct = { kind = "stamps", period = 2 }
            nodes.late = { kind = "stamps", period = 2, delayed = ["in"] }
            nodes.gyro = { kind = "gyro", period = 3 }
            "#,
        )
        .run();
    let seen = |topic| {
        let messages = run.messages::<TorqueRequest>(topic).into_iter();
        messages.map(|(_, message)| message.torque.to_array()).collect::<Vec<_>>()
    };
    assert_eq!(seen("test/direct"), [[0., 0., 0.], [2., 0., -1.], [4., 3., 3.], [6., 6., 6.]]);
    assert_eq!(seen("test/late"), [[0., -1., -1.], [2., 0., 0.], [4., 3., 3.], [6., 3., -1.]]);
}

#[test]
fn a_flight_node_cannot_read_the_truth_under_any_name() {
    let spy = open_loop().set("nodes.spy.kind=stamps");
    for stack in [
        spy.clone(),
        spy.clone().set("nodes.spy.inputs.in=sim/truth"),
        spy.clone().set("nodes.plant.outputs.truth=nav/honest"),
    ] {
        let refusal = stack.clone().kind::<Stamps<Truth>>().refusal();
        assert_mentions(&refusal, &["nodes.spy.inputs.in", "simulator's own knowledge"]);
        assert!(stack.kind::<Stamps<Truth, false>>().build().is_ok());
    }
}

#[test]
fn a_loop_needs_a_delayed_input() {
    let stack = open_loop()
        .kind::<Stamps<TorqueRequest>>()
        .set("nodes.a.kind=stamps")
        .set("nodes.b.kind=stamps");
    assert_mentions(&stack.refusal(), &["b → a → b", "delayed = [\"in\"]"]);
    assert!(stack.set("nodes.b.delayed=['in']").build().is_ok());
}

#[test]
fn an_input_that_cannot_wire_itself_says_why() {
    let stack = open_loop().kind::<Stamps<GyroSample>>().set("nodes.reader.kind=stamps");
    assert_mentions(&stack.refusal(), &["nodes.reader.inputs.in", "no node publishes GyroSample"]);
    let stack = stack.set("nodes.left.kind=gyro").set("nodes.right.kind=gyro");
    assert_mentions(&stack.refusal(), &["sensors/left", "sensors/right", "choose one"]);
    let named = |key: &str| stack.clone().set(format!("nodes.reader.inputs.{key}"));
    assert_mentions(&named("in=sensors/rihgt").refusal(), &["did you mean `sensors/right`"]);
    assert_mentions(&named("in=actuators/wheels").refusal(), &["carries WheelCommand"]);
    assert_mentions(&named("inn=sensors/right").refusal(), &["no port `inn`"]);
    assert!(named("in=sensors/right").build().is_ok());
}

/// A message whose two fields have changed places. Its size is the same.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Swapped<const IS_OLD: bool>([f64; 2]);

impl<const IS_OLD: bool> Columns for Swapped<IS_OLD> {
    const WIDTH: usize = 2;
    fn column(&self, index: usize) -> Option<f64> {
        self.0.get(index).copied()
    }
}

macro_rules! schema_with {
    ($first:literal, $second:literal) => {
        concat!(
            r#"{"name":"Pair","version":1,"about":"","truth":false,"fields":["#,
            r#"{"name":""#,
            $first,
            r#"","shape":"float","unit":"N·m","frame":"","about":""},"#,
            r#"{"name":""#,
            $second,
            r#"","shape":"float","unit":"N·m","frame":"","about":""}]}"#,
        )
    };
}

impl<const IS_OLD: bool> Message for Swapped<IS_OLD> {
    const SCHEMA: &str =
        if IS_OLD { schema_with!("roll", "yaw") } else { schema_with!("yaw", "roll") };
}

struct Speaker<M>(Output<M>);

impl<M: Message> Node for Speaker<M> {
    const KIND: &str = "speaker";
    const ROLE: Role = Role::Flight;
    type Settings = NoSettings;

    fn new(_: NoSettings, setup: &mut Setup) -> Result<Self, Refusal> {
        Ok(Self(setup.output("out", "control/pair")))
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.0.put(M::default());
        Ok(())
    }
}

/// Members that are threads of the test.
struct Threads;

impl ProcessOwner for Threads {
    fn pid(&self, _: &str) -> Option<u32> {
        None
    }

    fn poll(&mut self, _: Time) -> Option<(String, String)> {
        None
    }

    fn act(&mut self, _: &str, _: polhode_node::host::Action) {}
}

#[test]
fn a_node_built_with_another_layout_is_refused_by_fingerprint() {
    let launch = "format = 1\nduration = 3\nnodes.old = { kind = 'speaker', period = 1 }";
    let [new, old] = [
        Catalog::default().node::<Speaker<Swapped<false>>>().clone(),
        Catalog::default().node::<Speaker<Swapped<true>>>().clone(),
    ];
    let join = |catalog: &Catalog| {
        let folder = Folder::new();
        let mut graph = Graph::build(Document::parse(launch, "test.toml").unwrap(), &new).unwrap();
        let mut no_one = None::<polhode_requirements::Judge>;
        let mut coordinator =
            Coordinator::open(&graph, &no_one, &folder.path(""), Options::new(None)).unwrap();
        let ticket = coordinator.tickets()[0].clone();
        std::thread::scope(|scope| {
            scope.spawn(|| run_member(&ticket, catalog, &|_| Ok(()), &|| false).unwrap());
            coordinator.run(&mut graph, &mut no_one, &mut Threads)
        })
    };
    assert_eq!(join(&new), Ok(()));
    assert_mentions(
        &join(&old).unwrap_err().to_string(),
        &["`old`", "control/pair", "fingerprint"],
    );
}

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct CountingAllocator;

// SAFETY: every call goes unchanged to the system's allocator.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

#[test]
fn steps_in_process_allocate_nothing() {
    for (name, durations) in [("wheel-failure", [300, 3000]), ("benchmark", [6000, 12000])] {
        let allocations = durations.map(|seconds| {
            let (mut graph, mut judge) =
                Stack::load(name).set(format!("duration={seconds}")).build().unwrap();
            let before = ALLOCATIONS.get();
            graph.run_in_process(&mut judge).unwrap();
            ALLOCATIONS.get() - before
        });
        assert_eq!(allocations[0], allocations[1], "{name}");
    }
}
