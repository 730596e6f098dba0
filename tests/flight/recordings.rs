//! A flight's segments.

use super::{Flight, export};
use crate::support::{Folder, assert_mentions, files_under, run_python, wait_for};

fn segments(folder: &Folder) -> Vec<std::path::PathBuf> {
    let mut paths = files_under(&folder.path("out/recordings"));
    paths.sort();
    paths
}

#[test]
fn each_segment_replays_by_itself_and_the_folder_reads_as_one_run() {
    let folder = Folder::new();
    for count in [3, 6] {
        let flight = Flight::start(&folder, &["--segment", "20"]);
        flight.await_sample("control/torque", |_| true);
        let before = segments(&folder).len();
        wait_for("more segments", || {
            (segments(&folder).len() >= count.max(before + 2)).then_some(())
        });
        flight.stop();
    }
    let all = segments(&folder);
    let middle = all[all.len() - 2].to_str().unwrap();
    assert_mentions(&folder.polhode(&["replay", middle]).exits(0).stdout, &["The same", "`plant`"]);
    folder.polhode(&["replay", "out"]).exits(0);
    let changed = folder.polhode(&["replay", middle, "--set", "nodes.controller.rate_gain=3"]);
    assert_mentions(&changed.exits(1).stdout, &["`controller` on `control/torque`"]);

    let times: Vec<f64> =
        export(&folder, "mode").iter().map(|row| row["t_s"].parse().unwrap()).collect();
    assert!(times.is_sorted_by(|a, b| a < b) && times.len() > 60, "{times:?}");
    folder.polhode(&["report", "out"]).exits(0);
    assert!(folder.path("out/report.html").exists());
}

#[test]
fn the_oldest_segments_go_first_to_keep_within_the_budget() {
    let folder = Folder::new();
    folder.write("out/recordings/00000001.mcap", vec![0; 900_000]);
    folder.write("out/recordings/00000002.mcap", vec![0; 900_000]);
    folder.write("out/recordings/notes.txt", "mine");
    let flight = Flight::start(&folder, &["--budget", "2"]);
    flight.await_sample("mode", |_| true);
    flight.stop();
    let names: Vec<_> =
        segments(&folder).iter().map(|it| it.file_name().unwrap().to_owned()).collect();
    assert_eq!(names, ["00000002.mcap", "00000003.mcap", "notes.txt"]);
    let read = folder.polhode(&["export", "out", "--topic", "mode"]).exits(0);
    assert_mentions(&read.stderr, &["00000002.mcap is left out"]);
}

#[test]
#[ignore = "needs Python"]
fn pythons_mcap_reads_a_compressed_segment() {
    let folder = Folder::new();
    let flight = Flight::start(&folder, &[]);
    flight.await_sample("mode", |mode| mode["name"] == "hold");
    flight.stop();
    let Some(read) = run_python("flight/read_segment.py", &[&segments(&folder)[0]]) else { return };
    assert_eq!(read.trim(), format!("zstd {} hold", export(&folder, "mode").len()));
}
