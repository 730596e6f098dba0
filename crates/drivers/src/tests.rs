//! The codecs against published and independently decoded vectors, and against any bytes at all.

use std::fmt::{Debug, Display};

use polhode_interfaces::{Time, Vector};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::framing::{Decoder, Frame, Text, write_sentence};
use crate::gnss::codec::{self as gnss, Motion, Sentence};
use crate::gnss::geodetic::Geodetic;
use crate::gnss::utc::Utc;
use crate::nsp::codec as nsp;
use crate::odrive::codec as odrive;
use crate::stim300::codec::{self as stim, Datagram, GyroOutput};
use crate::vn100::codec::{self as vn, Layout, Packet};

/// From the VN-100 manual, p. 39.
const VN_ANGLES: &str = "FA 01 08 00 93 50 2E 42 83 3E F1 3F 48 B5 04 BB 92 88";
/// Decoded by VectorNav's own library.
const VN_RAW: &str = "FA 05 01 00 1A 00 00 CA 9A 3B 00 00 00 00 00 00 80 3E 00 00 00 00 00 00 00 BF \
                      00 00 00 3F 00 00 80 BE 00 00 00 3E 00 00 C8 41 2A C6";
/// Their checksums agree with those of pystim300.
const STIM_RATE: &str = "90 00 40 00 FF E0 00 00 00 00 00 10 01 F4 18 67 D2 7B";
const STIM_BOTH: &str =
    "91 00 40 00 FF E0 00 00 00 00 00 00 00 00 00 00 00 08 00 00 00 20 01 F4 4B 84 17 70";
/// Decoded by rxnReflect. It holds an escape.
const NSP_SPEED: &str = "C0 11 20 A7 15 00 00 00 DB DC C3 0D C0";
const ODRIVE_FEEDBACK: &str = "1.250000 -10.500000*63\r\n";
/// From the `nmea` crate's README.
const GGA: &str = "$GPGGA,092750.000,5321.6802,N,00630.3372,W,1,8,1.03,61.7,M,55.2,M,,*76\r\n";
const GGA_IN_ORBIT: &str =
    "$GNGGA,120000.00,4500.00000,N,01000.00000,E,1,10,0.9,500123.45,M,47.0,M,,*7E\r\n";
const RMC: &str = "$GNRMC,120000.00,A,4500.00000,N,01000.00000,E,14773.2,51.6,010126,,,A*71\r\n";

fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

fn written(write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut out = Vec::new();
    write(&mut out);
    out
}

/// The frames, and the count of bad ones, of `bytes` read so many at a time.
fn decode<F: Frame>(bytes: &[u8], read: usize) -> (Vec<F>, u32) {
    let (mut decoder, mut frames) = (Decoder::new(), Vec::new());
    bytes.chunks(read).for_each(|chunk| decoder.push(chunk, |frame| frames.push(frame)));
    (frames, decoder.bad_frames)
}

#[track_caller]
fn only<F: Frame>(bytes: impl AsRef<[u8]>) -> F {
    let (mut frames, bad) = decode(bytes.as_ref(), usize::MAX);
    assert_eq!((frames.len(), bad), (1, 0));
    frames.remove(0)
}

#[test]
fn vn100_vectors() {
    let angles = Some([43.578_686, 1.884_720_2, -0.002_024_965_4]);
    assert_eq!(vn::Message::Packet(Packet { angles, ..Packet::default() }), only(hex(VN_ANGLES)));
    let raw = Packet {
        time: Some(1_000_000_000),
        field: Some([0.25, 0.0, -0.5]),
        rate: Some([0.5, -0.25, 0.125]),
        temperature: Some(25.0),
        ..Packet::default()
    };
    let layout = Layout::of([vn::TIME, vn::RAW_FIELD, vn::RAW_RATE, vn::TEMPERATURE]);
    assert_eq!(vn::Message::Packet(raw), only(hex(VN_RAW)));
    assert_eq!(written(|out| raw.write(layout, out)), hex(VN_RAW));

    for line in ["$VNRRG,8,+006.271,+000.031,-002.000*66", "$VNRRG,01*E15F", "$VNERR,03*72"] {
        let body = Text::new(line[1..].split('*').next().unwrap());
        assert_eq!(vn::Message::Line(body), only(format!("{line}\r\n")));
    }
    assert_eq!(written(|out| vn::read_register(1, out)), b"$VNRRG,01*72\r\n");
    assert_eq!(written(vn::stop_ascii_stream), b"$VNWRG,06,0*6C\r\n");
    let start = written(|out| vn::start_binary_stream(1, 16, layout, out));
    assert_eq!(start, b"$VNWRG,75,1,16,5,1,1A*1A\r\n");
}

#[test]
fn stim300_vectors() {
    let rate = stim::Sample {
        gyro: [16_384, -8192, 0],
        counter: 16,
        latency_us: 500,
        ..stim::Sample::default()
    };
    let both = stim::Sample { acceleration: Some([0, 0, 1 << 19]), counter: 32, ..rate };
    for (sample, bytes) in [(rate, STIM_RATE), (both, STIM_BOTH)] {
        assert_eq!(Datagram::Sample(sample), only(hex(bytes)));
        assert_eq!(written(|out| sample.write(out)), hex(bytes));
    }
    assert_eq!(16_384.0 * GyroOutput::Rate.resolution(125), 1_f64.to_radians());
    // 2¹⁴ counts of angle are 1/128 of a degree.
    let per_second = 16_384.0 * GyroOutput::IncrementalAngle.resolution(500).to_degrees();
    assert!((per_second - 500.0 / 128.0).abs() < 1e-12);
}

#[test]
fn every_stim300_datagram_has_the_data_sheets_length_and_padding() {
    let datagram = |mut body: Vec<u8>, length: usize, zeros: usize| {
        body.resize(length - 4, 7);
        let padded = [&body[..], &[0; 3][..zeros]].concat();
        body.extend(crc::Crc::<u32>::new(&crc::CRC_32_MPEG_2).checksum(&padded).to_be_bytes());
        only::<Datagram>([&body[..], b"\r\n"].concat())
    };
    let ids = hex("90 91 92 93 94 A5 A6 A7 F0 F1 F2 F3 F4 F5 F6 F7");
    let lengths = [18, 28, 28, 38, 25, 42, 42, 59, 22, 32, 32, 42, 29, 46, 46, 63];
    for (index, (id, length)) in ids.into_iter().zip(lengths).enumerate() {
        let zeros = [2, 0, 0, 2, 3, 2, 2, 1][index % 8];
        let Datagram::Sample(sample) = datagram(vec![id], length, zeros) else { panic!("{id:X}") };
        assert_eq!((sample.gyro, sample.acceleration.is_some()), ([0x07_0707; 3], index % 2 == 1));
    }
    // 1000 Hz, and all three axes with the delayed incremental angle.
    let told = stim::Configuration { rate: Some(1000), output: Some(GyroOutput::IncrementalAngle) };
    assert_eq!(datagram(hex("BD 48 01 61 20 79"), 26, 2), Datagram::Configuration(told));
    let told = stim::Configuration { rate: None, output: None };
    assert_eq!(datagram(hex("BC 48 01 A0 20 60"), 26, 2), Datagram::Configuration(told));
}

#[test]
fn nsp_vectors() {
    use nsp::{Message, RW4_12};
    let read = Message::request(0x20, nsp::READ_FILE, &[RW4_12.speed_file]);
    let init = Message::request(0x20, nsp::INIT, &RW4_12.start_address.to_le_bytes());
    for (message, bytes) in [
        (Message::request(0x20, nsp::PING, &[]), "C0 20 11 80 49 32 C0"),
        (init, "C0 20 11 81 00 00 05 20 3C 88 C0"),
        (read, "C0 20 11 87 15 D3 D5 C0"),
        (read.reply(Some(&hex("15 00 00 00 C0"))), NSP_SPEED),
        (
            Message::set_mode(0x20, RW4_12.torque_mode, 0.001),
            "C0 20 11 88 00 12 6F 12 83 3A 92 BA C0",
        ),
        (Message::set_mode(0x20, RW4_12.idle_mode, 0.0), "C0 20 11 88 00 00 00 00 00 00 17 3B C0"),
    ] {
        assert_eq!(written(|out| message.write(out)), hex(bytes));
        assert_eq!(message, only(hex(bytes)));
    }
    let reply: Message = only(hex(NSP_SPEED));
    assert!(reply.is_accepted() && reply.answers(&read) && !read.answers(&read));
    assert_eq!(reply.file_value(), Some((0x15, -2.0)));
}

#[test]
fn odrive_vectors() {
    let from_the_manual =
        written(|out| odrive::write_request(out, format_args!("r vbus_voltage ")));
    assert_eq!(from_the_manual, b"r vbus_voltage *93\n");
    assert_eq!(written(|out| odrive::set_torque(0, 0.01, out)), b"c 0 0.01*76\n");
    assert_eq!(written(|out| odrive::ask_feedback(0, out)), b"f 0*118\n");
    let arm = written(|out| odrive::write(0, odrive::REQUESTED_STATE, odrive::CLOSED_LOOP, out));
    assert_eq!(arm, b"w axis0.requested_state 8*10\n");

    let feedback: odrive::Line = only(ODRIVE_FEEDBACK);
    assert_eq!((feedback.numbers(), feedback.numbers::<1>()), (Some([1.25, -10.5]), None));
    let reply = |text| {
        only::<odrive::Line>(written(|out| odrive::write_reply(out, format_args!("{text}"))))
    };
    assert_eq!((reply("8d").numbers(), reply("nan").numbers::<1>()), (Some([8.0]), None));
    assert!(reply("invalid motor 2").is_refusal() && !feedback.is_refusal());
}

#[test]
fn nmea_vectors() {
    for (line, time, [north, east, height]) in [
        (GGA, 34_070_000, [53.361_337, -6.505_62, 116.9]),
        (GGA_IN_ORBIT, 43_200_000, [45.0, 10.0, 500_170.45]),
    ] {
        let Sentence::Position(told, place) = only(line) else { panic!("{line}") };
        assert!((place.latitude.to_degrees() - north).abs() < 1e-6 && told == time);
        assert!((place.longitude.to_degrees() - east).abs() < 1e-6);
        assert!((place.height - height).abs() < 0.02);
    }
    let Sentence::Motion(43_200_000, Motion { speed, course }, Some(_)) = only(RMC) else {
        panic!()
    };
    assert!((speed - 7599.99).abs() < 0.01 && (course.to_degrees() - 51.6).abs() < 1e-5);
    for body in ["GPGGA,,,,,,0,00,99.99,,,,,,", "GPRMC,,V,,,,,,,,,,N"] {
        assert_eq!(
            Sentence::NoFix,
            only(written(|out| write_sentence(out, format_args!("{body}"))))
        );
    }

    let place = Geodetic { latitude: -0.5, longitude: 3.0, height: 5e5 };
    let utc = Utc::at(1_767_311_999_500_000_000, Time::ZERO);
    let fix = written(|out| gnss::write_fix(utc, place, Some(Motion { speed, course }), out));
    assert_eq!(
        str::from_utf8(&fix).unwrap().lines().nth(1).unwrap().split('*').next().unwrap(),
        "$GNRMC,235959.500,A,2838.87339,S,17153.24031,E,14773.20,51.600,010126,,,A"
    );
}

#[test]
fn a_long_gga_and_a_leap_second_are_read() {
    let sentence = |body: &str| written(|out| write_sentence(out, format_args!("{body}")));
    let long = "GNGGA,235960.500,4500.000000000,N,01000.000000000,E,4,12,0.90,500123.4567,M,47.0000,M,1.00000000,0000";
    assert!(sentence(long).len() >= 107);
    let Sentence::Position(86_400_500, place) = only(sentence(long)) else { panic!() };
    assert!((place.height - 500_170.457).abs() < 0.02);
    assert!(matches!(only(sentence(&long.replace("235960", "120060"))), Sentence::Other(_)));

    // 1.5 s after 2016-12-31T23:59:59.
    let utc = Utc::at(1_483_228_799_000_000_000, Time::from_seconds(1.5));
    let motion = Some(Motion { speed: 0.0, course: 0.0 });
    let text = String::from_utf8(written(|out| gnss::write_fix(utc, place, motion, out))).unwrap();
    assert!(text.contains("RMC,235960.500,") && text.contains(",311216,"), "{text}");
}

#[test]
fn odrive_replies_need_no_line_end() {
    let feedback: odrive::Line = only(ODRIVE_FEEDBACK);
    for read in 1..30 {
        let stream = ODRIVE_FEEDBACK.trim_end().repeat(3);
        assert_eq!(decode(stream.as_bytes(), read), (vec![feedback; 3], 0));
    }
}

#[test]
fn a_geodetic_position_is_that_of_the_epsg_guidance_note() {
    // The worked example of IOGP Guidance Note 7-2: 53°48′33.820″ N, 2°07′46.380″ E, 73 m.
    let [latitude, longitude] = [193_713.820, 7666.380].map(|s: f64| (s / 3600.0).to_radians());
    let position = Geodetic { latitude, longitude, height: 73.0 }.position();
    assert!((position - Vector::new(3_771_793.968, 140_253.342, 5_124_304.349)).norm() < 0.03);
}

/// Whatever `noise` comes first and however the reads split it, the frames that follow are found.
fn recovers<F: Frame + PartialEq + Debug + Display>(frame: &[u8], noise: &[u8], read: usize) {
    // Noise can look like the start of a long frame, which holds the others up until it is whole.
    let copies = 2 + 256 / frame.len();
    let stream = [noise, &frame.repeat(copies)].concat();
    let (frames, _) = decode::<F>(&stream, read);
    let (expected, shown) = (only::<F>(frame), |frames: &[F]| format!("{frames:?}"));
    assert!(frames.iter().filter(|&frame| *frame == expected).count() >= copies - 1);
    assert!(frames.iter().all(|frame| frame.to_string().len() < 600));
    assert_eq!(shown(&frames), shown(&decode(&stream, usize::MAX).0));
}

/// No one wrong bit gives a wrong frame, and a frame that is lost is counted.
fn rejects_every_wrong_bit<F: Frame + PartialEq + Debug>(frame: &[u8]) {
    let expected = only::<F>(frame);
    for bit in 0..8 * frame.len() {
        let mut stream = frame.repeat(30);
        stream[bit / 8] ^= 1 << (bit % 8);
        let (frames, bad) = decode::<F>(&stream, 7);
        assert!(frames.len() >= 28 && frames.iter().all(|frame| *frame == expected), "bit {bit}");
        assert!(frames.len() == 30 || bad == 1, "bit {bit}: {bad} bad");
    }
}

#[test]
fn wrong_bits_are_found() {
    rejects_every_wrong_bit::<vn::Message>(&hex(VN_RAW));
    rejects_every_wrong_bit::<vn::Message>(b"$VNWRG,06,0*6C\r\n");
    rejects_every_wrong_bit::<Datagram>(&hex(STIM_BOTH));
    rejects_every_wrong_bit::<nsp::Message>(&hex(NSP_SPEED));
    rejects_every_wrong_bit::<odrive::Line>(ODRIVE_FEEDBACK.as_bytes());
    rejects_every_wrong_bit::<Sentence>(GGA.as_bytes());
}

/// Random bytes, long runs of one byte, and torn frames, which get further into a parser.
fn noise() -> impl Strategy<Value = Vec<u8>> {
    let frames = [VN_ANGLES, VN_RAW, STIM_BOTH, NSP_SPEED].map(hex);
    let frames = [&frames[..], &[GGA, RMC, ODRIVE_FEEDBACK].map(Vec::from)].concat();
    let torn = (prop::sample::select(frames), 1..80_usize)
        .prop_map(|(frame, length)| frame[..length.min(frame.len() - 1)].to_vec());
    let run = (any::<u8>(), 0..700_usize).prop_map(|(byte, length)| vec![byte; length]);
    vec(prop_oneof![vec(any::<u8>(), 0..60), torn, run], 0..8).prop_map(|parts| parts.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 2000,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_codec_survives_noise_and_split_reads(noise in noise(), read in 1..300_usize) {
        recovers::<vn::Message>(&hex(VN_RAW), &noise, read);
        recovers::<Datagram>(&hex(STIM_RATE), &noise, read);
        recovers::<nsp::Message>(&hex(NSP_SPEED), &noise, read);
        recovers::<odrive::Line>(ODRIVE_FEEDBACK.as_bytes(), &noise, read);
        recovers::<Sentence>(RMC.as_bytes(), &noise, read);
    }

    /// A right checksum lets odd fields through to the parser.
    #[test]
    fn an_nmea_sentence_with_any_field_gives_only_finite_numbers(
        line in prop::sample::select(&[GGA, RMC][..]),
        index in 0..13_usize,
        field in prop_oneof![
            prop::sample::select(&["", "nan", "inf", "1e99", "00nan", "0000nan", "99999", "-1"][..])
                .prop_map(String::from),
            vec(prop::sample::select(&b"0123456789.-+eNSEWAV,"[..]), 0..14)
                .prop_map(|bytes| String::from_utf8(bytes).unwrap()),
        ],
    ) {
        let mut fields: Vec<_> = line[1..].split('*').next().unwrap().split(',').collect();
        fields[index] = &field;
        match only(written(|out| write_sentence(out, format_args!("{}", fields.join(","))))) {
            Sentence::Position(_, place) => prop_assert!(place.position().is_finite()),
            Sentence::Motion(_, motion, _) => prop_assert!((motion.speed * motion.course).is_finite()),
            Sentence::NoFix | Sentence::Other(_) => {}
        }
    }

    #[test]
    fn a_vn100_packet_of_any_layout_comes_back(masks in [0..0x1000_u16, 0..0x800, 0..0x10], rate: [i16; 3]) {
        let masks = [masks[0] & 0xF3D | 1, masks[1] | 8, masks[2] | 1];
        let layout = Layout::from_masks(0x15, masks.into_iter()).unwrap();
        prop_assume!(layout.length() <= crate::framing::MAX_FRAME);
        let sent = Packet { time: Some(5), rate: Some(rate.map(f32::from)), ..Packet::default() };
        let vn::Message::Packet(got) = only(written(|out| sent.write(layout, out))) else { panic!() };
        prop_assert_eq!((got.time, got.rate), (sent.time, sent.rate));
    }

    #[test]
    fn an_nsp_message_with_any_data_comes_back(to: u8, data in vec(0xBE..0xDF_u8, 0..=120)) {
        let message = nsp::Message::request(to, nsp::WRITE_FILE, &data);
        prop_assert_eq!(message, only(written(|out| message.write(out))));
    }

    #[test]
    fn geodetic_coordinates_come_back(latitude in -1.57..1.57, longitude in -3.1..3.1, height in -1e3..4e7) {
        let place = Geodetic::from_position(Geodetic { latitude, longitude, height }.position());
        prop_assert!((place.latitude - latitude).abs() + (place.longitude - longitude).abs() < 1e-12);
        prop_assert!((place.height - height).abs() < 1e-6);
    }
}
