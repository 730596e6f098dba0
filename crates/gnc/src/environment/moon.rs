//! The Moon, by the terms of ELP-2000/82 that exceed 0.001° or 4 km.
//!
//! Source: J. Meeus, *Astronomical Algorithms*, 2nd edition, chapter 47.

use polhode_interfaces::{Inertial, Vector};

use super::Epoch;
use super::frames::inertial_to_ecliptic;

/// The multiples of D, M, M′ and F, then the sine's share of the longitude in 10⁻⁶ °, and the
/// cosine's of the distance in m.
#[rustfmt::skip]
const IN_PLANE: [([i8; 4], i32, i32); 41] = [
    ([0, 0, 1, 0], 6_288_774, -20_905_355), ([2, 0, -1, 0], 1_274_027, -3_699_111),
    ([2, 0, 0, 0], 658_314, -2_955_968), ([0, 0, 2, 0], 213_618, -569_925),
    ([0, 1, 0, 0], -185_116, 48_888), ([0, 0, 0, 2], -114_332, -3149),
    ([2, 0, -2, 0], 58_793, 246_158), ([2, -1, -1, 0], 57_066, -152_138),
    ([2, 0, 1, 0], 53_322, -170_733), ([2, -1, 0, 0], 45_758, -204_586),
    ([0, 1, -1, 0], -40_923, -129_620), ([1, 0, 0, 0], -34_720, 108_743),
    ([0, 1, 1, 0], -30_383, 104_755), ([2, 0, 0, -2], 15_327, 10_321),
    ([0, 0, 1, 2], -12_528, 0), ([0, 0, 1, -2], 10_980, 79_661),
    ([4, 0, -1, 0], 10_675, -34_782), ([0, 0, 3, 0], 10_034, -23_210),
    ([4, 0, -2, 0], 8548, -21_636), ([2, 1, -1, 0], -7888, 24_208),
    ([2, 1, 0, 0], -6766, 30_824), ([1, 0, -1, 0], -5163, -8379),
    ([1, 1, 0, 0], 4987, -16_675), ([2, -1, 1, 0], 4036, -12_831),
    ([2, 0, 2, 0], 3994, -10_445), ([4, 0, 0, 0], 3861, -11_650),
    ([2, 0, -3, 0], 3665, 14_403), ([0, 1, -2, 0], -2689, -7003),
    ([2, 0, -1, 2], -2602, 0), ([2, -1, -2, 0], 2390, 10_056),
    ([1, 0, 1, 0], -2348, 6322), ([2, -2, 0, 0], 2236, -9884),
    ([0, 1, 2, 0], -2120, 5751), ([0, 2, 0, 0], -2069, 0),
    ([2, -2, -1, 0], 2048, -4950), ([2, 0, 1, -2], -1773, 4130),
    ([2, 0, 0, 2], -1595, 0), ([4, -1, -1, 0], 1215, -3958),
    ([0, 0, 2, 2], -1110, 0), ([0, 0, 2, -2], -381, -4421),
    ([2, 0, -1, -2], 0, 8752),
];

/// Likewise, with the sine's share of the latitude.
#[rustfmt::skip]
const OUT_OF_PLANE: [([i8; 4], i32); 29] = [
    ([0, 0, 0, 1], 5_128_122), ([0, 0, 1, 1], 280_602), ([0, 0, 1, -1], 277_693),
    ([2, 0, 0, -1], 173_237), ([2, 0, -1, 1], 55_413), ([2, 0, -1, -1], 46_271),
    ([2, 0, 0, 1], 32_573), ([0, 0, 2, 1], 17_198), ([2, 0, 1, -1], 9266),
    ([0, 0, 2, -1], 8822), ([2, -1, 0, -1], 8216), ([2, 0, -2, -1], 4324),
    ([2, 0, 1, 1], 4200), ([2, 1, 0, -1], -3359), ([2, -1, -1, 1], 2463),
    ([2, -1, 0, 1], 2211), ([2, -1, -1, -1], 2065), ([0, 1, -1, -1], -1870),
    ([4, 0, -1, -1], 1828), ([0, 1, 0, 1], -1794), ([0, 0, 0, 3], -1749),
    ([0, 1, -1, 1], -1565), ([1, 0, 0, 1], -1491), ([0, 1, 1, 1], -1475),
    ([0, 1, 1, -1], -1410), ([0, 1, 0, -1], -1344), ([1, 0, 0, -1], -1335),
    ([0, 0, 3, 1], 1107), ([4, 0, 0, -1], 1021),
];

/// Where the Moon is from the Earth's centre, in m. It is good to about 0.01° and 30 km.
pub fn moon_position(epoch: Epoch) -> Vector<Inertial> {
    let t = epoch.centuries();
    let angle = |start: f64, rate: f64, curve: f64| (start + t * (rate + t * curve)).to_radians();
    let mean_longitude = angle(218.316_447_7, 481_267.881_234_21, -0.001_578_6);
    let from_node = angle(93.272_095, 483_202.017_523_3, -0.003_653_9);
    let arguments = [
        angle(297.850_192_1, 445_267.111_403_4, -0.001_881_9),
        angle(357.529_109_2, 35_999.050_290_9, -0.000_153_6),
        angle(134.963_396_4, 477_198.867_505_5, 0.008_741_4),
        from_node,
    ];
    // Terms in the Sun's anomaly M shrink with the eccentricity of the Earth's orbit.
    let term = |multiples: [i8; 4]| {
        let phase = multiples.iter().zip(arguments).map(|(&n, angle)| f64::from(n) * angle).sum();
        let scale = 1.0 - 0.002_516 * t * f64::from(multiples[1].unsigned_abs());
        let (sin, cos) = libm::sincos(phase);
        (sin * scale, cos * scale)
    };
    // Venus and the Earth's flattening give the terms that are not in the tables.
    let mut ahead = 3958.0 * libm::sin(angle(119.75, 131.849, 0.0))
        + 1962.0 * libm::sin(mean_longitude - from_node);
    let (mut north, mut distance) = (-2235.0 * libm::sin(mean_longitude), 385_000_560.0);
    for (multiples, longitude, radius) in IN_PLANE {
        let (sin, cos) = term(multiples);
        ahead += f64::from(longitude) * sin;
        distance += f64::from(radius) * cos;
    }
    for (multiples, latitude) in OUT_OF_PLANE {
        north += f64::from(latitude) * term(multiples).0;
    }
    let (sin, cos) = libm::sincos(mean_longitude + (1e-6 * ahead).to_radians());
    let (up, level) = libm::sincos((1e-6 * north).to_radians());
    inertial_to_ecliptic(epoch).inverse() * (Vector::new(level * cos, level * sin, up) * distance)
}
