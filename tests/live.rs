//! A running stack: the live view, `topics` and `echo`.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::Child;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::*;

/// Held at t = 0, and then as fast as it can go.
const HELD: &[&str] = &["wheel-failure", "--live", "1000000", "--paused"];
const BIAS: &str = r#"{"action":"inject","target":"wheel.2","kind":"bias","value":"5 mN·m"}"#;

/// A live run, and the two parts of the address that it printed.
struct View<'a> {
    launcher: Launcher<'a>,
    host: String,
    root: String,
}

impl<'a> View<'a> {
    fn start(folder: &'a Folder, out: &'a str, args: &[&[&str]]) -> Self {
        let launcher =
            Launcher::start(folder, out, &[&args.concat()[..], &["--no-report"]].concat());
        let address = wait_for("the address", || {
            let log = launcher.log("stderr");
            Some(log.split_once("Live view: http://")?.1.split_once('\n')?.0.to_owned())
        });
        let (host, root) = address.split_at(address.find('/').unwrap());
        let view = Self { launcher, host: host.into(), root: root.into() };
        wait_for("t = 0", || (view.state()["runs"][0]["track"]["times"] != "").then_some(()));
        view
    }

    /// The status and the body of the answer. A request with a body is a POST.
    fn request(&self, path: &str, headers: &str, body: &str) -> (u16, String) {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let (method, length) = (if body.is_empty() { "GET" } else { "POST" }, body.len());
        let request = format!(
            "{method} {path} HTTP/1.1\r\n{headers}\r\nConnection: close\r\n\
             Content-Type: application/json\r\nContent-Length: {length}\r\n\r\n{body}"
        );
        stream.write_all(request.as_bytes()).unwrap();
        let mut answer = String::new();
        stream.read_to_string(&mut answer).unwrap();
        (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.into())
    }

    #[track_caller]
    fn ask(&self, name: &str, body: &str) -> Value {
        let (path, host) = (format!("{}{name}", self.root), format!("Host: {}", self.host));
        let (status, answer) = self.request(&path, &host, body);
        assert_eq!(status, 200, "{answer}");
        serde_json::from_str(&answer).unwrap()
    }

    fn state(&self) -> Value {
        self.ask("state", "")
    }

    #[track_caller]
    fn command(&self, name: &str, body: &str) {
        assert_eq!(self.ask(name, body), json!({ "refusal": null }));
    }

    /// Takes single steps, and waits until they have brought it to `time`.
    fn step(&self, steps: usize, time: f64) {
        (0..steps).for_each(|_| self.command("pace", r#""step""#));
        wait_for("the steps", || (self.state()["runs"][0]["end"] == time).then_some(()));
    }

    fn resume_to_the_end(self) -> Finished {
        self.command("pace", r#""resume""#);
        self.launcher.finish()
    }

    fn pid(&self) -> String {
        format!("--pid={}", self.launcher.pid())
    }
}

fn events(folder: &Folder, out: &str) -> String {
    folder.polhode(&["export", out, "--topic", "events"]).exits(0).stdout
}

fn digest_of_a_plain_run(folder: &Folder) -> Value {
    folder
        .polhode(&["run", "wheel-failure", "--in-process", "--no-report", "--out=plain"])
        .exits(0);
    folder.summary("plain")["digest"].clone()
}

#[test]
#[ignore = "needs Chromium and Python"]
fn a_fault_and_a_target_given_in_chromium_are_in_the_recording() {
    if chromium().is_none() || python().is_none() {
        return;
    }
    let folder = Folder::new();
    let overlay = format!(
        "duration = 30\nnodes.'{MARKUP}'.kind = 'tachometers'\n\
         requirements = [{{ name = '{MARKUP}', signal = 'rate', below = 1 }}]"
    );
    folder.write("names.toml", overlay);
    let view = View::start(&folder, "run", &[HELD, &["--with", "names.toml"]]);
    let url = format!("http://{}{}", view.host, view.root);
    run_python("browser/live.py", &[Path::new(&url), Path::new(MARKUP)]);
    view.launcher.finish().exits(0);

    let expected = [
        "0.3,faults,info,fault-start,wheel.2: bias 0.005 N·m starts",
        "0.5,faults,info,fault-end,wheel.2: bias 0.005 N·m ends",
        &format!("0.7,faults,info,fault-start,{MARKUP}: freeze starts"),
        "0.9,guidance,info,target-commanded,\"new target: roll 0.00°, pitch 0.00°, yaw 30.00°\"",
    ];
    assert_mentions(&events(&folder, "run"), &expected);
    let commands = folder.polhode(&["export", "run", "--topic", "commands/fault"]).exits(0).stdout;
    assert_mentions(&commands, &["0.2,inject,wheel.2,bias,0.005", "0.4,clear,wheel.2,bias"]);
}

#[test]
fn commands_give_the_same_bits_in_one_process_in_many_and_in_a_replay_however_long_the_pause() {
    let folder = Folder::new();
    let digests = [("one", "--in-process"), ("many", "--hang-timeout=3")].map(|(out, executor)| {
        let view = View::start(&folder, out, &[HELD, &[executor, "--set=duration=30"]]);
        view.step(3, 0.3);
        view.command("fault", BIAS);
        let pause = if out == "many" { "--for=4" } else { "--for=0.1" };
        let topics = folder.polhode(&["topics", &view.pid(), pause]).exits(0).stdout;
        assert_mentions(&topics, &["commands/fault", "operator"]);
        assert_eq!(view.state()["runs"][0]["end"], 0.3);
        view.resume_to_the_end();
        assert_mentions(&events(&folder, out), &["0.5,faults,info,fault-start,wheel.2"]);
        assert_eq!(folder.summary(out)["simulated_s"], 30.0);
        folder.polhode(&["replay", out]).exits(0);
        folder.summary(out)["digest"].clone()
    });
    assert_eq!(digests[0], digests[1]);
}

#[test]
fn other_origins_other_host_names_and_impossible_commands_are_refused_and_change_nothing() {
    let folder = Folder::new();
    let view = View::start(&folder, "run", &[HELD, &["--in-process"]]);
    let (host, fault) = (format!("Host: {}", view.host), format!("{}fault", view.root));
    for headers in [
        format!("{host}\r\nOrigin: http://other.example"),
        format!("{host}\r\nOrigin: http://127.0.0.1:1"),
        format!("{host}\r\nOrigin: null"),
        "Host: rebound.example\r\nOrigin: http://rebound.example".into(),
        "Host: localhost.rebound.example:80".into(),
    ] {
        assert_eq!(view.request(&fault, &headers, BIAS).0, 403, "{headers}");
        assert_eq!(view.request(&view.root, &headers, "").0, 403, "{headers}");
    }
    assert_eq!(view.request("/fault", &host, BIAS).0, 403);
    assert_eq!(view.request("/", &host, "").0, 403);
    assert_eq!(view.request(&fault, &host, "{").0, 400);
    // Through a tunnel the port differs.
    let tunnelled = "Host: localhost:8000\r\nOrigin: http://localhost:8000";
    assert_eq!(view.request(&view.root, tunnelled, "").0, 200);

    for (sound, wrong, cause) in [
        ("wheel.2", "wheel.7", "no `wheel.7`"),
        ("5 mN·m", "5 kg", "wrong dimension"),
        ("5 mN·m", "1; 2", "found 2 items"),
    ] {
        assert_mentions(&view.ask("fault", &BIAS.replace(sound, wrong)).to_string(), &[cause]);
    }
    view.resume_to_the_end().exits(0);
    assert_eq!(folder.summary("run")["digest"], digest_of_a_plain_run(&folder));
}

#[test]
fn a_browser_that_stalls_does_not_hold_the_stack() {
    let folder = Folder::new();
    let view = View::start(&folder, "run", &[HELD, &["--in-process"]]);
    // Far more than a socket holds is asked for and never read; and a request is left half sent.
    let request = format!("GET {} HTTP/1.1\r\nHost: {}\r\n\r\n", view.root, view.host);
    let _stalled = [request.repeat(100), request[..20].into()].map(|text| {
        let mut stream = TcpStream::connect(&view.host).unwrap();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    });
    view.step(1, 0.1);
    view.resume_to_the_end().exits(0);
}

#[test]
fn a_connection_that_is_idle_is_closed_and_the_view_goes_on() {
    let folder = Folder::new();
    let view = View::start(&folder, "run", &[HELD, &["--in-process"]]);
    let request = format!("GET {}state HTTP/1.1\r\nHost: {}\r\n\r\n", view.root, view.host);
    let idle = ["", &request[..20], &request].map(|text| {
        let mut stream = TcpStream::connect(&view.host).unwrap();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    });
    for mut stream in idle {
        stream.set_read_timeout(Some(std::time::Duration::from_secs(120))).unwrap();
        stream.read_to_end(&mut Vec::new()).expect("the server closes it");
    }
    view.resume_to_the_end().exits(0);
}

#[test]
fn in_real_time_the_view_takes_a_fault_but_no_pause() {
    let folder = Folder::new();
    let args = ["benchmark", "--live", "--realtime", "--hang-timeout=60", "--set=duration=1 h"];
    let view = View::start(&folder, "run", &[&args]);
    assert_mentions(&view.ask("pace", r#""pause""#).to_string(), &["cannot be paused"]);
    // On a busy machine a command can miss its deadline, as any sample can.
    wait_for("the fault", || {
        view.ask("fault", BIAS);
        view.launcher.log("stderr").contains("wheel.2: bias 0.005 N·m starts").then_some(())
    });
    send(view.launcher.pid(), Signal::INT);
    view.launcher.finish().exits(3);
}

#[test]
fn a_paused_run_still_notices_a_signal_and_a_dead_node() {
    let folder = Folder::new();
    let view = View::start(&folder, "signalled", &[HELD, &["--in-process"]]);
    send(view.launcher.pid(), Signal::INT);
    assert_mentions(&view.launcher.finish().exits(3).stderr, &["SIGINT"]);
    let view = View::start(&folder, "bereft", &[HELD]);
    send(view.launcher.node("gyro"), Signal::KILL);
    assert_mentions(&view.launcher.finish().exits(3).stderr, &["`gyro`"]);
}

#[test]
fn topics_measures_rates_and_echo_prints_what_is_recorded() {
    let folder = Folder::new();
    let args = ["wheel-failure", "--in-process", "--live=5", "--set=duration=1 d"];
    let view = View::start(&folder, "run", &[&args]);
    wait_for("the rates", || {
        let table = folder.polhode(&["topics", &view.pid(), "--for=1"]).exits(0).stdout;
        let has = |parts: [&str; 3]| table.lines().any(|row| parts.iter().all(|p| row.contains(p)));
        let tracker = ["sensors/star_tracker", "StarTracker", " 5.0 Hz"];
        (has(["sim/truth", "plant", " 10.0 Hz"]) && has(tracker)).then_some(())
    });
    let echoed = folder.polhode(&["echo", "sim/truth.rate", "--count=3", &view.pid()]).exits(0);
    let misspelt = folder.polhode(&["echo", "sim/trut", &view.pid()]).exits(2);
    assert_mentions(&misspelt.stderr, &["`sim/truth`"]);

    let other = Launcher::start(
        &folder,
        "other",
        &["wheel-failure", "--realtime", "--no-record", "--hang-timeout=60"],
    );
    other.nodes();
    let pids = [view.launcher.pid(), other.pid()].map(|pid| format!("--pid {pid} "));
    assert_mentions(
        &folder.polhode(&["topics"]).exits(2).stderr,
        &[&pids[0], &pids[1], "--live=5"],
    );
    let unrecorded = ["echo", "control/torque", "--count=2", &format!("--pid={}", other.pid())];
    assert_eq!(folder.polhode(&unrecorded).exits(0).stdout.matches("torque.x").count(), 2);

    send(view.launcher.pid(), Signal::INT);
    view.launcher.finish().exits(3);
    let recorded = Table::parse(&folder.polhode(&["export", "run"]).exits(0).stdout);
    assert_eq!(echoed.stdout.lines().count(), 3);
    for line in echoed.stdout.lines() {
        let line: Value = serde_json::from_str(line).unwrap();
        let row = recorded.column("t_s").iter().position(|&time| line["t_s"] == time).unwrap();
        let [t, x, y, z] =
            ["t_s", "rate.x", "rate.y", "rate.z"].map(|key| recorded.column(key)[row]);
        let expected =
            json!({ "t_s": t, "topic": "sim/truth", "rate.x": x, "rate.y": y, "rate.z": z });
        assert_eq!(line, expected);
    }
}

/// A test that fails must not leave a stopped process behind.
struct Echo(Child);

impl Drop for Echo {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
fn a_subscriber_to_every_topic_that_stops_reading_loses_its_own_messages_and_nothing_else() {
    let folder = Folder::new();
    let view = View::start(&folder, "run", &[HELD]);
    let state = view.state();
    let topics = state["runs"][0]["topics"].as_array().unwrap().iter();
    let mut command = folder.command(&["echo", &view.pid()]);
    command.args(topics.map(|topic| topic["name"].as_str().unwrap()));
    let mut echo =
        Echo(command.stdout(File::create(folder.path("echo")).unwrap()).spawn().unwrap());
    let truths = || fs::read_to_string(folder.path("echo")).unwrap().matches("sim/truth").count();
    wait_for("the first sample", || {
        folder.polhode(&["topics", &view.pid(), "--for=0.1"]).exits(0);
        view.command("pace", r#""step""#);
        (truths() > 0).then_some(())
    });

    send(echo.0.id(), Signal::STOP);
    view.resume_to_the_end().exits(0);
    assert_eq!(folder.summary("run")["digest"], digest_of_a_plain_run(&folder));
    send(echo.0.id(), Signal::CONT);
    assert!(wait_for("echo to end", || echo.0.try_wait().unwrap()).success());
    assert!(truths() < 1500, "{} of 2001 samples came, so its socket never filled", truths());
}
