use polhode_gnc::environment::{Epoch, OrbitState, Teme, earth, inertial_to_teme};
use polhode_interfaces::Vector;

const WIDTH: usize = 69;

/// A two-line element set, and the SGP4 model that gives it meaning.
#[derive(Clone, Debug)]
pub struct Tle {
    epoch: Epoch,
    utc: sgp4::chrono::NaiveDateTime,
    model: sgp4::Constants,
}

impl Tle {
    /// From a text that holds one element set, with or without a name. An error names the line.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        let lines: Vec<(usize, &str)> = (1..)
            .zip(text.split(['\n', '\r']).map(str::trim))
            .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
            .collect();
        let ([first, second] | [_, first, second]) = lines[..] else {
            return Err(format!(
                "it has {} lines of text; give one element set: two lines, after an optional name",
                lines.len()
            ));
        };
        if let Some((number, _)) = [first, second].iter().find(|(_, line)| line.contains(',')) {
            return Err(format!("line {number} has a decimal comma; write a point"));
        }
        let (one, two) = (in_columns(first, '1')?, in_columns(second, '2')?);
        let both =
            |error: &dyn std::fmt::Display| format!("lines {} and {}: {error}", first.0, second.0);
        let elements =
            sgp4::Elements::from_tle(one.as_bytes(), two.as_bytes()).map_err(|e| both(&e))?;
        // Element sets are fitted with WGS-72, which the crate uses only in this mode.
        let model = sgp4::Constants::from_elements_afspc_compatibility_mode(&elements)
            .map_err(|e| both(&e))?;
        let utc = elements.datetime.and_utc();
        Ok(Self {
            epoch: Epoch::from_unix(utc.timestamp(), utc.timestamp_subsec_nanos()),
            utc: elements.datetime,
            model,
        })
    }

    /// The moment that the elements are for.
    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    /// That moment as a launch file would give it.
    pub fn date(&self) -> String {
        format!("{:?}Z", self.utc)
    }

    /// Position and velocity at `epoch` in SGP4's own axes, in m and m/s.
    pub fn teme(&self, epoch: Epoch) -> Result<[Vector<Teme>; 2], String> {
        let minutes = sgp4::MinutesSinceEpoch((epoch - self.epoch).seconds() / 60.0);
        let state =
            self.model.propagate(minutes).map_err(|error| format!("SGP4 fails: {error}"))?;
        let state = [state.position, state.velocity].map(|km| 1e3 * Vector::from_array(km));
        if state[0].norm() > earth::RADIUS {
            Ok(state)
        } else {
            Err(format!(
                "by SGP4 the orbit has decayed, {:.1} days from its epoch",
                minutes.0 / 1440.0
            ))
        }
    }

    /// Where SGP4 puts the spacecraft at `epoch`, to 1 cm and 0.1 mm/s.
    ///
    /// The rounding is there because `sgp4` calls the platform's sine whenever another crate turns
    /// on `num-traits/std`, as Zenoh does. It hides last bits that differ between platforms.
    pub fn state(&self, epoch: Epoch) -> Result<OrbitState, String> {
        let to_inertial = inertial_to_teme(epoch).inverse();
        let [position, velocity] = self.teme(epoch)?.map(|vector| to_inertial * vector);
        Ok(OrbitState {
            position: position.map(|a| (a * 1e2).round() / 1e2),
            velocity: velocity.map(|a| (a * 1e4).round() / 1e4),
        })
    }
}

/// A line with its fields in their columns and its checksum verified.
fn in_columns((number, line): (usize, &str), which: char) -> Result<String, String> {
    let spaced = line.replace(char::is_whitespace, " ");
    let line =
        if spaced.len() == WIDTH && !line.contains('\t') { spaced } else { realigned(line, which) };
    if !(line.len() == WIDTH && line.is_ascii() && line.starts_with([which])) {
        return Err(format!(
            "line {number} is not line {which} of an element set, which starts with {which} and has \
             {WIDTH} characters; copy it again from its source"
        ));
    }
    let (body, given) = line.split_at(WIDTH - 1);
    let sum = body.chars().map(|c| c.to_digit(10).unwrap_or((c == '-').into())).sum::<u32>() % 10;
    if given != sum.to_string() {
        return Err(format!(
            "line {number} ends in the checksum {given}, but its digits give {sum}; copy it again from its source"
        ));
    }
    Ok(line)
}

/// Puts back the runs of spaces that mail and web pages close up or stretch. Empty if it cannot.
fn realigned(line: &str, which: char) -> String {
    match (which, &line.split_whitespace().collect::<Vec<_>>()[..]) {
        ('1', [n, id, launch @ .., epoch, rate, curve, drag, kind, set]) if launch.len() <= 1 => {
            let launch = launch.concat();
            format!(
                "{n} {id:>6} {launch:<8} {epoch} {rate:>10} {curve:>8} {drag:>8} {kind} {set:>5}"
            )
        }
        ('2', [n, id, i, node, e, perigee, anomaly, rest @ ..]) => {
            // The mean motion has eight decimals, and may run into the revolution number.
            let rest = rest.concat();
            let split = rest.find('.').and_then(|point| rest.split_at_checked(point + 9));
            let Some((motion, turns)) = split else { return String::new() };
            format!(
                "{n} {id:>5} {i:>8} {node:>8} {e} {perigee:>8} {anomaly:>8} {motion:>11}{turns:>6}"
            )
        }
        _ => String::new(),
    }
}

#[cfg(test)]
mod tests {
    use polhode_interfaces::Time;

    use super::*;

    const ONE: &str = "1 25544U 98067A   19343.69339541  .00001764  00000-0  38792-4 0  9991";
    const TWO: &str = "2 25544  51.6439 211.2001 0007417  17.6667  85.6398 15.50103472202482";

    fn state(text: &str) -> Result<OrbitState, String> {
        let tle = Tle::parse(text)?;
        tle.state(tle.epoch() + Time::from_seconds(86_400.0))
    }

    #[test]
    fn names_line_ends_and_spacing_change_nothing() {
        let plain = format!("{ONE}\n{TWO}");
        let expected = state(&plain).unwrap();
        for text in [
            format!("ISS (ZARYA)\n{plain}\n"),
            format!("0 ISS\r\n{ONE}\r\n{TWO}\r\n"),
            format!("1 KUNS\r{ONE}\r{TWO}\r"),
            format!("\u{feff}{plain}"),
            format!("\n# From the operator\n  {ONE} \t\n\n\t{TWO}   \n\n"),
            plain.replace("   ", " ").replace("  ", " "),
            plain.replace(' ', "  "),
            plain.replace(' ', "\t"),
            plain.replace(' ', "\u{a0}"),
        ] {
            assert_eq!(state(&text), Ok(expected), "{text:?}");
        }
    }

    #[test]
    fn a_damaged_set_is_refused_with_its_line() {
        for (text, cause) in [
            (
                format!("ISS\n{ONE}\n{}", TWO.replace("51.6", "51.7")),
                "line 3 ends in the checksum 2, but its digits give 3",
            ),
            (format!("{}*\n{TWO}", &ONE[..68]), "line 1 ends in the checksum *"),
            (format!("{ONE}\n{}", &TWO[..50]), "line 2 is not line 2"),
            (format!("{TWO}\n{ONE}"), "line 1 is not line 1"),
            (format!("{ONE}\n{}", TWO.replace("51.6", "5é.6")), "line 2 is not line 2"),
            (format!("{ONE}\n{}", TWO.replace("25544", "25454")), "lines 1 and 2"),
            (format!("{ONE}\n{TWO}\n{ONE}\n{TWO}"), "it has 4 lines"),
            (String::new(), "it has 0 lines"),
        ] {
            let error = state(&text).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
