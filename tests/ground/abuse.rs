//! Bad input and bad clients. Each is counted, changes nothing in flight, and the next command works.

use std::collections::BTreeSet;
use std::io::Write;
use std::net::UdpSocket;

use polhode_interfaces::messages::{GroundStatus, Truth};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::bench::{Bench, Report, date, floats, linked, packet, quiet, tagged};
use super::operations::check;

/// The truth is, to the bit, that of the same stack with no gateway.
fn assert_undisturbed(bench: &Bench) {
    let alone = quiet().set(format!("duration={}", bench.now)).run_keeping(&["sim/truth"]);
    assert!(alone.messages::<Truth>("sim/truth") == bench.messages::<Truth>("sim/truth"));
}

#[test]
fn bad_commands_fail_with_their_codes() {
    let mut bench = Bench::new(quiet, &[]);
    let nested = packet(100, 999, (11, 4), &tagged(1e5, &packet(100, 998, (17, 1), &[])));
    let cases = [
        ((99, 1), vec![], 2),
        ((17, 9), vec![], 3),
        ((8, 1), vec![0, 99], 4),
        ((8, 1), vec![0, 1, 0], 4),
        ((20, 3), floats(&[1, 9, 9], &[1.0]), 4),
        ((17, 1), vec![0], 5),
        ((8, 1), floats(&[0, 2], &[1.0, 0.0, 0.0]), 5),
        ((3, 5), vec![0], 5),
        ((8, 1), floats(&[0, 2], &[f64::NAN, 0.0, 0.0, 0.0]), 6),
        ((8, 1), floats(&[0, 3], &[0.0, f64::INFINITY, 0.0]), 6),
        ((20, 3), floats(&[1, 0, 1], &[f64::NAN]), 6),
        ((20, 3), floats(&[1, 0, 1], &[-0.12]), 7),
        // The first of these two is good, and must not be applied either.
        ((20, 3), [floats(&[2, 0, 1], &[0.2]), floats(&[0, 2], &[1e9])].concat(), 7),
        ((3, 31), vec![1, 0, 1, 0, 0, 0, 0], 7),
        ((3, 5), vec![1, 0, 0], 7),
        ((8, 1), vec![0, 4, 0, 2], 7),
        ((8, 1), floats(&[0, 2], &[0.0; 4]), 8),
        ((11, 4), vec![1, 0x1e, 0, 0, 0, 0, 0, 0, 1, 2, 3], 9),
        ((11, 4), tagged(1e5, &nested), 3),
    ];
    for (kind, data, code) in &cases {
        assert_eq!(bench.command(*kind, data), Err((2, *code)), "{kind:?} {data:?}");
    }
    bench.command((17, 1), &[]).unwrap();
    let GroundStatus { accepted, rejected, .. } = bench.status();
    assert_eq!((accepted, rejected as usize), (1, cases.len() + 1));
    assert_undisturbed(&bench);
}

#[test]
fn garbage_cut_packets_and_bad_checksums_are_skipped() {
    let mut bench = Bench::new(quiet, &[]);
    let slew = packet(100, 999, (8, 1), &floats(&[0, 3], &[90.0, 0.0, 0.0]));
    let mut altered = slew.clone();
    altered[14] ^= 1;
    let mut noise = vec![0; 20_000];
    ChaCha8Rng::seed_from_u64(1).fill_bytes(&mut noise);
    let damage =
        [&noise[..], &altered, &slew[..20], &slew[..3], &[0x18, 100, 0xc0, 0, 0xff, 0xff, 0x29]];
    for bytes in damage {
        bench.write(bytes);
        bench.command((17, 1), &[]).unwrap();
    }
    let status = bench.status();
    assert_eq!((status.bad_checksums, status.cut, status.accepted), (1, 1, 5));
    assert_eq!(status.garbage_bytes as usize, damage.concat().len());

    // One client leaves in mid-packet, and a web page posts a whole one.
    bench.connect(1).write_all(&slew[..20]).unwrap();
    bench.connect(1).write_all(&[b"POST / HTTP/1.1\r\n\r\n", &slew[..]].concat()).unwrap();
    let counts = |status: GroundStatus| (status.cut, status.clients_left, status.clients_dropped);
    bench.until("both to be counted", |bench| (counts(bench.status()) == (2, 1, 1)).then_some(()));
    bench.command((17, 1), &[]).unwrap();
    assert_undisturbed(&bench);
}

#[test]
fn a_flood_is_cut_down_and_does_not_keep_others_waiting() {
    const PINGS: u32 = 20_000;
    let mut bench = Bench::new(quiet, &[]);
    bench.command((17, 1), &[]).unwrap();
    bench.connect(1).write_all(&packet(100, 9999, (17, 1), &[]).repeat(PINGS as usize)).unwrap();
    bench.until("the flood to begin", |bench| (bench.status().overflowed > 0).then_some(()));
    bench.command((17, 1), &[]).unwrap();
    let is_over = |status: GroundStatus| status.accepted + status.overflowed == PINGS + 2;
    bench.until("each ping to be run or counted", |bench| is_over(bench.status()).then_some(()));
    let statuses = bench.messages::<GroundStatus>("ground/status");
    let busiest = statuses.windows(2).map(|pair| pair[1].1.accepted - pair[0].1.accepted).max();
    assert_eq!(busiest, Some(32));
    assert_undisturbed(&bench);
}

#[test]
fn clients_that_stall_leave_or_crowd_in_are_dropped() {
    let mut bench = Bench::new(quiet, &["nodes.ground.interval=0.1"]);
    bench.command((17, 1), &[]).unwrap();
    drop(bench.connect(0));
    bench.until("one to leave", |bench| (bench.status().clients_left == 1).then_some(()));

    let _stalled = bench.connect(0);
    bench.until("one to come", |bench| (bench.status().telemetry_clients == 2).then_some(()));
    crate::support::wait_for("one to be dropped", || {
        bench.step(100);
        (bench.status().clients_dropped == 1).then_some(())
    });

    let _idle: Vec<_> = (0..20).flat_map(|_| [bench.connect(0), bench.connect(1)]).collect();
    bench
        .until("room to be made", |bench| (bench.status().clients_dropped == 1 + 26).then_some(()));
    bench.command((17, 1), &[]).unwrap();
    assert_undisturbed(&bench);
}

#[test]
fn fuzzed_commands_with_good_checksums_are_each_answered() {
    let changes = &[
        "nodes.ground.instructor_apid=101",
        "nodes.modes={ kind = 'mode-manager', names = ['a', 'b'] }",
    ];
    let mut bench = Bench::new(quiet, changes);
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let mut below = |bound: usize| random.next_u32() as usize % bound;
    let seeds = [
        (100, (3, 31), vec![1, 0, 2, 0, 0, 3, 0]),
        (100, (3, 27), vec![2, 0, 2, 0, 5]),
        (100, (5, 6), vec![1, 0, 2]),
        (100, (8, 1), vec![0, 1, 1]),
        (100, (8, 1), floats(&[0, 2], &[0.5; 4])),
        (100, (8, 1), vec![0, 4, 2, 1]),
        (100, (11, 4), tagged(1e5, &packet(100, 0, (17, 1), &[]))),
        (100, (11, 5), vec![1, 0, 0, 0, 100, 0, 0]),
        (100, (20, 1), vec![2, 0, 1, 0, 17]),
        (100, (20, 3), floats(&[1, 0, 1], &[0.2])),
        (101, (8, 1), vec![0, 2, 5, 4]),
        (100, (9, 1), vec![8]),
        (100, (9, 129), date(5.0)),
        (100, (11, 7), vec![0, 0, 0, 9, 1, 0, 0, 0, 100, 0, 0]),
        (100, (12, 5), check(1, 20, 1, [0.0, 1.0], 101)),
        (100, (12, 1), vec![1, 0, 1]),
        (100, (15, 9), [vec![1, 2], date(0.0), date(0.0)].concat()),
        (100, (15, 11), [date(0.0), vec![1, 1]].concat()),
        (100, (15, 12), vec![1, 1]),
        (100, (19, 1), [vec![1, 0, 100, 0, 101], packet(100, 0, (17, 1), &[])].concat()),
        (100, (19, 4), vec![1, 0, 100, 0, 101]),
    ];
    let rounds = std::env::var("POLHODE_FUZZ").map_or(1, |times| times.parse().unwrap());
    for _ in 0..4 * rounds {
        let (first, began) = (bench.reports.len(), bench.now);
        for count in 1..=500 {
            let (apid, kind, mut data) = seeds[below(seeds.len())].clone();
            for _ in 0..=below(2) {
                let at = below(data.len());
                data[at] = [0, 0xff, below(24) as u8, below(256) as u8][below(4)];
            }
            data.resize([data.len(), below(60)][below(8) / 7], 1);
            bench.write(&packet(apid, 10_000 + count, kind, &data));
        }
        let is_answer = |r: &&Report| matches!(r.kind, (1, 1 | 2)) && r.word(2) > 0xc000 + 10_000;
        // Some of them play earlier answers back.
        let answers = |bench: &Bench| {
            let new = bench.reports[first..].iter().filter(is_answer).filter(|r| r.time > began);
            new.map(|r| r.word(2))
                .filter(|&it| it <= 0xc000 + 10_500)
                .collect::<BTreeSet<_>>()
                .len()
        };
        bench.until("an answer to each", |bench| (answers(bench) == 500).then_some(()));
    }
    let status = bench.status();
    assert!(status.accepted > 100 && status.rejected > 1000, "{status:?}");
    bench.command((17, 1), &[]).unwrap();
}

#[test]
fn udp_carries_one_packet_in_each_datagram() {
    let ground = UdpSocket::bind("127.0.0.1:0").unwrap();
    let down = ground.local_addr().unwrap();
    let mut bench = Bench::unattended(move |ports| {
        linked(quiet(), ports)
            .set(format!("nodes.ground.telemetry=udp/{down}"))
            .set(format!("nodes.ground.telecommand=UDP/localhost:{}", ports[1]))
    });
    let ping = packet(100, 1, (17, 1), &[]);
    for datagram in [&ping[..10], &ping[10..], &[], &[0xff; 30_000], &ping] {
        ground.send_to(datagram, ("127.0.0.1", bench.ports[1])).unwrap();
    }
    ground.set_nonblocking(true).unwrap();
    bench.until("a pong", |_| {
        let mut buffer = [0; 8192];
        let mut next =
            || ground.recv(&mut buffer).ok().map(|length| Report::new(&buffer[..length]));
        std::iter::from_fn(&mut next).find(|report| report.kind == (17, 2))
    });
    assert_eq!((bench.status().cut, bench.status().accepted), (1, 1));
}

#[test]
#[cfg(target_os = "linux")]
fn every_datagram_of_a_burst_is_run_or_counted() {
    const PINGS: u32 = 20_000;
    let mut bench = Bench::unattended(|ports| {
        linked(quiet(), ports).set(format!("nodes.ground.telecommand=udp/127.0.0.1:{}", ports[1]))
    });
    let (ground, ping) = (UdpSocket::bind("127.0.0.1:0").unwrap(), packet(100, 1, (17, 1), &[]));
    for _ in 0..PINGS {
        ground.send_to(&ping, ("127.0.0.1", bench.ports[1])).unwrap();
    }
    let is_over = |status: GroundStatus| status.accepted + status.overflowed == PINGS;
    bench.until("each ping to be run or counted", |bench| is_over(bench.status()).then_some(()));
}
